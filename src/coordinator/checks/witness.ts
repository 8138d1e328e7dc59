import { PROTOCOLS } from "../../consensus/protocols.js";
import { noble } from "../../crypto/noble.js";
import type { Plan } from "../../harness/plan.js";
import { createCommittee } from "../../replica/committee.js";
import { commitFault, createAuthenticator } from "../../replica/inbox/authenticator.js";
import { precommitsOf } from "../../wire/signing.js";
import type { Summary } from "../measure/summary.js";
import type { Result } from "../result.js";

/** Has noble check the last certificate, so that a back end that accepts anything cannot go unnoticed. */
export function witness({ scenario, chainId, publicKeys }: Plan, { lastCommit }: Summary): Partial<Result> {
  if (!lastCommit || publicKeys.length === 0) return {};
  const committee = createCommittee(PROTOCOLS[scenario.protocol], scenario.powers, scenario.maxFaulty);
  const fault = commitFault(
    lastCommit,
    committee,
    createAuthenticator(chainId, publicKeys.map(noble.verifier), noble.hash),
  );
  const { height } = lastCommit;
  if (!fault) return { witness: { height, signatures: precommitsOf(lastCommit).length } };
  const message = `noble refuses the block at height ${height}: ${fault}`;
  return { outcome: "violation", reason: message, violation: { invariant: "certificate", height, message } };
}
