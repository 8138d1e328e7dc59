import { setImmediate } from "node:timers/promises";
import { PROTOCOLS } from "../../consensus/protocols.js";
import type { Backend } from "../../crypto/backend.js";
import { chooseBackend, loadBackend } from "../../crypto/backends.js";
import { noble } from "../../crypto/noble.js";
import type { Plan } from "../../harness/plan.js";
import { createCommittee } from "../../replica/committee.js";
import { type Authenticator, commitFault, createAuthenticator } from "../../replica/inbox/authenticator.js";
import type { Commit } from "../../wire/messages.js";
import { precommitsOf, SignedBytes } from "../../wire/signing.js";
import type { StageControls } from "../controls.js";
import type { Summary } from "../measure/summary.js";
import type { Result } from "../result.js";

/** The check takes seconds for a large cluster, so it lets other work run this often, and can be interrupted then. */
const SLICE_MS = 200;
const INTERRUPTED = { outcome: "interrupted", reason: "the check of the last certificate was interrupted" } as const;

/**
 * Has noble check the last certificate. Correct nodes sign correctly, so that alone would pass a back end that accepts
 * everything: the back end in use must also refuse a signature that is known to be bad.
 */
export async function witness(
  plan: Plan,
  { lastCommit, result }: Summary,
  controls: StageControls = {},
): Promise<Partial<Result>> {
  const { scenario, chainId, publicKeys } = plan;
  if (!lastCommit || publicKeys.length === 0) return {};
  const { height } = lastCommit;
  const violation = (message: string): Partial<Result> => ({
    outcome: "violation",
    reason: message,
    violation: { invariant: "certificate", height, message },
  });

  const committee = createCommittee(PROTOCOLS[scenario.protocol], scenario.powers, scenario.maxFaulty);
  const checks = createAuthenticator(chainId, publicKeys, noble);
  const verdicts = await verifyInSlices(lastCommit, checks, controls);
  if (!verdicts) return result.outcome === "ok" ? INTERRUPTED : {};
  const fault = commitFault(lastCommit, committee, { ...checks, verifyAll: () => verdicts });
  if (fault) return violation(`noble refuses the block at height ${height}: ${fault}`);

  const name = await chooseBackend(scenario.crypto);
  const how = howForgeryPasses(await loadBackend(name), plan, lastCommit);
  if (how) return violation(`the ${name} back end accepts a bad signature ${how}`);
  return { witness: { height, signatures: precommitsOf(lastCommit).length } };
}

/** Says of each of the commit's precommits whether its signature is good. Returns `undefined` if it is interrupted. */
async function verifyInSlices(
  commit: Commit,
  checks: Authenticator,
  { signal, onStage }: StageControls,
): Promise<boolean[] | undefined> {
  const votes = precommitsOf(commit);
  const verdicts: boolean[] = [];
  let sliceStartMs = performance.now();
  for (const vote of votes) {
    if (performance.now() - sliceStartMs > SLICE_MS) {
      onStage?.(`checking the last certificate: ${verdicts.length} of ${votes.length} signatures`);
      await setImmediate();
      if (signal?.aborted) return undefined;
      sliceStartMs = performance.now();
    }
    verdicts.push(checks.verify(vote));
  }
  return verdicts;
}

/** Offers a real precommit's signature as one for the next round, and says how it was accepted, if it was. */
function howForgeryPasses(backend: Backend, { chainId, publicKeys }: Plan, commit: Commit): string | undefined {
  const [vote] = precommitsOf(commit);
  const publicKey = vote && publicKeys[vote.from];
  if (!publicKey) throw new Error("a certificate that noble accepts has no signer");
  const claimFor = (round: number) => ({
    publicKey,
    signature: vote.signature,
    message: new SignedBytes(chainId).of(vote.height, { ...vote, round }),
  });
  const [real, forged] = [claimFor(vote.round), claimFor(vote.round + 1)];
  // The batch goes first, while the key is still treated as a transaction's is.
  if (backend.verifyAll([real, forged])[1]) return "in a batch";
  return backend.verifier(publicKey)(forged.signature, forged.message) ? "alone" : undefined;
}
