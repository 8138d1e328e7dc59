import type { ArrivalRing } from "../../harness/arrival-ring.js";
import type { Timeline } from "../../server/dashboard/snapshot.js";
import { roundMs } from "../measure/latencies.js";
import type { NodeDecision } from "./recent-blocks.js";

/** Enough for a good height of 16 classic nodes, which has 495. */
const MOST_MESSAGES = 600;

export function timelineOf(
  height: number,
  rings: readonly ArrivalRing[],
  decisions: readonly NodeDecision[],
): Timeline | null {
  const inOrder = rings.flatMap((ring) => ring.read(height)).sort((a, b) => a.sentMs - b.sentMs);
  const startMs = inOrder[0]?.sentMs;
  if (startMs === undefined) return null;
  return {
    height,
    nodes: rings.length,
    messages: inOrder.slice(0, MOST_MESSAGES).map(({ type, from, to, round, id, sentMs, arrivedMs }) => ({
      type,
      from,
      to,
      round,
      id,
      sentMs: roundMs(sentMs - startMs),
      arrivedMs: roundMs(arrivedMs - startMs),
    })),
    omitted: Math.max(0, inOrder.length - MOST_MESSAGES),
    incomplete: rings.some((ring) => ring.keptSinceMs() > startMs),
    decisions: decisions.map(({ node, atMs }) => ({ node, atMs: roundMs(atMs - startMs) })),
  };
}
