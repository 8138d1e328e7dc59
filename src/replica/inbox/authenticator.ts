import { powerOf } from "../../consensus/validators.js";
import type { Backend, Hash } from "../../crypto/backend.js";
import type { Commit, Signed } from "../../wire/messages.js";
import { precommitsOf, SignedBytes } from "../../wire/signing.js";
import type { Committee } from "../committee.js";

/** The costly checks on what comes off the wire. */
export interface Authenticator {
  verify(message: Signed): boolean;
  /** The answers that `verify` would give, from one batch. With `untilBad`, they may end at the first `false`. */
  verifyAll(messages: readonly Signed[], untilBad?: boolean): boolean[];
  /**
   * A running count of the checks that took the back end's slow path. A sender can force that path with valid
   * signatures too. The count is shared with other users of the back end, so read it before and after a check.
   */
  slowChecks(): number;
  readonly blockId: Hash;
}

const NO_KEY = new Uint8Array(0);

/** `publicKeys` has one entry for each validator. */
export function createAuthenticator(
  chainId: string,
  publicKeys: readonly Uint8Array[],
  backend: Backend,
): Authenticator {
  const signedBytes = new SignedBytes(chainId);
  const verifiers = publicKeys.map((publicKey) => backend.verifier(publicKey));
  const claimOf = (message: Signed) => ({
    publicKey: publicKeys[message.from] ?? NO_KEY,
    signature: message.signature,
    // Copied, because the next message's bytes overwrite these.
    message: Buffer.from(signedBytes.of(message.height, message)),
  });
  return {
    verify: (message) => verifiers[message.from]?.(message.signature, signedBytes.of(message.height, message)) ?? false,
    verifyAll: (messages, untilBad) => backend.verifyAll(messages.map(claimOf), untilBad),
    slowChecks: () => backend.slowChecks(),
    blockId: backend.hash,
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
  // This bounds the batch by the size of the committee.
  const stranger = votes.find(({ from }) => from >= powers.length);
  if (stranger) return `its certificate has a bad signature for node ${stranger.from}`;
  const power = powerOf(powers, signers);
  if (power < thresholds.quorum) return `its certificate has power ${power} of the ${thresholds.quorum} needed`;
  const forged = votes[checks.verifyAll(votes, true).indexOf(false)];
  if (forged) return `its certificate has a bad signature for node ${forged.from}`;
  return checks.blockId(commit.block) === commit.id ? undefined : "the block does not hash to the id that was signed";
}
