/** One of two conflicting messages. `id` and `signature` are hex, and `id` is `null` for nil. */
export interface SignedClaim {
  id: string | null;
  validRound: number;
  signature: string;
}

/** Proof that `node` equivocated. It can be checked against `chainId` and the node's `publicKey`. */
export interface Evidence {
  node: number;
  height: number;
  round: number;
  type: "proposal" | "prevote" | "precommit";
  first: SignedClaim;
  second: SignedClaim;
}
