import { powerOf } from "../../consensus/validators.js";
import type { Hash, Verify } from "../../crypto/backend.js";
import type { Commit, Signed } from "../../wire/messages.js";
import { precommitsOf, SignedBytes } from "../../wire/signing.js";
import type { Committee } from "../committee.js";

/** The two costly checks on what comes off the wire. */
export interface Authenticator {
  verify(message: Signed): boolean;
  readonly blockId: Hash;
}

/** `verifiers` has one entry for each validator. */
export function createAuthenticator(chainId: string, verifiers: readonly Verify[], blockId: Hash): Authenticator {
  const signedBytes = new SignedBytes(chainId);
  return {
    verify: (message) => verifiers[message.from]?.(message.signature, signedBytes.of(message.height, message)) ?? false,
    blockId,
  };
}

/** Why the commit fails to prove that its block was decided, if it does. */
export function commitFault(
  commit: Commit,
  { powers, thresholds }: Committee,
  checks: Authenticator,
): string | undefined {
  const votes = precommitsOf(commit);
  const signers = new Set(votes.map(({ from }) => from));
  if (signers.size < votes.length) return "its certificate counts a signer twice";
  const power = powerOf(powers, signers);
  if (power < thresholds.quorum) return `its certificate has power ${power} of the ${thresholds.quorum} needed`;
  const forged = votes.find((vote) => !checks.verify(vote));
  if (forged) return `its certificate has a bad signature for node ${forged.from}`;
  return checks.blockId(commit.block) === commit.id ? undefined : "the block does not hash to the id that was signed";
}
