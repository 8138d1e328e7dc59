import type { TimeoutKind } from "../../consensus/types.js";
import type { Game, Move, Timeout } from "./game.js";

/** Lemma 4: a round's proposer stops waiting before anyone gives up on it, and the round ends last. */
const ORDER: readonly TimeoutKind[] = ["waitForValid", "propose", "prevote", "precommit"];

/**
 * Plays on as after GST: the Byzantine nodes fall silent, gossip delivers everything, and a timeout fires only when
 * no message is on its way. A node that is still undecided afterwards is a failure of Termination.
 */
export function settle(game: Game): void {
  // Every proposer gets a round that began after GST. Classic Tendermint may need the one with the highest lock.
  const lastRound = game.frontier + 1 + game.setup.proposers.length;
  for (const { node, started } of game.players) if (!started) game.play({ type: "start", node });
  while (game.frontier <= lastRound) {
    if (gossip(game)) continue;
    const move = earliestTimeout(game);
    if (!move) return;
    game.play(move);
  }
}

/** False if there was nothing to deliver. */
function gossip(game: Game): boolean {
  const before = game.moves.length;
  for (const { node, core, owed } of game.players) {
    for (const messages of owed) {
      while (messages[0] && core.decision === null) game.play({ type: "deliver", node, message: messages[0] });
    }
  }
  return game.moves.length > before;
}

function earliestTimeout({ players }: Game): Move | undefined {
  let earliest: (Move & { type: "timeout" }) | undefined;
  for (const { node, core, timers } of players) {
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
