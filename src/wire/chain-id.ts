import type { Hash } from "../crypto/backend.js";

export interface ChainIdentity {
  readonly protocol: string;
  readonly maxFaulty: number;
  readonly powers: readonly number[];
  /** Random, so that two stored chains differ even when their keys are the same. Other chains have none. */
  readonly nonce?: string | undefined;
}

/** Names the protocol, the thresholds and the validators, so that a signature is good for this chain alone. */
export function chainIdOf(
  { protocol, maxFaulty, powers, nonce }: ChainIdentity,
  validators: readonly string[],
  hash: Hash,
): string {
  const named = ["fast-tendermint", protocol, maxFaulty, powers, validators];
  return hash(Buffer.from(JSON.stringify(nonce === undefined ? named : [...named, nonce])));
}
