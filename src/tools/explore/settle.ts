import type { TimeoutKind } from "../../consensus/types.js";
import type { Execution, Move, Timeout } from "./execution.js";

/**
 * The order in which a round's timeouts fire after GST, as Lemma 4 requires: the proposer stops waiting for a valid
 * value before any node stops waiting for the proposal, and the precommit timeout comes last.
 */
const ORDER: readonly TimeoutKind[] = ["waitForValid", "propose", "prevote", "precommit"];

/**
 * Plays on as after GST: the Byzantine nodes fall silent, gossip delivers everything, and a timeout fires only when
 * no message is on its way. A node that is still undecided afterwards is a failure of Termination.
 */
export function settle(execution: Execution): void {
  // Every proposer gets a round that began after GST, because classic Tendermint may decide only under the proposer
  // with the highest lock.
  const lastRound = execution.highestRound + 1 + execution.setup.proposers.length;
  for (const { node, started } of execution.correctNodes) if (!started) execution.play({ type: "start", node });
  while (execution.highestRound <= lastRound) {
    if (gossip(execution)) continue;
    const move = earliestTimeout(execution);
    if (!move) return;
    execution.play(move);
  }
}

/** Delivers every message that is on its way to an undecided node. Returns false if there was none. */
function gossip(execution: Execution): boolean {
  const before = execution.moves.length;
  for (const { node, core, undelivered } of execution.correctNodes) {
    for (const messages of undelivered) {
      while (messages[0] && core.decision === null) execution.play({ type: "deliver", node, message: messages[0] });
    }
  }
  return execution.moves.length > before;
}

function earliestTimeout({ correctNodes }: Execution): Move | undefined {
  let earliest: (Move & { type: "timeout" }) | undefined;
  for (const { node, core, timers } of correctNodes) {
    if (core.decision !== null) continue;
    for (const timeout of timers) {
      if (!earliest || rank(timeout) < rank(earliest.timeout)) earliest = { type: "timeout", node, timeout };
    }
  }
  return earliest;
}

function rank({ round, kind }: Timeout): number {
  return round * ORDER.length + ORDER.indexOf(kind);
}
