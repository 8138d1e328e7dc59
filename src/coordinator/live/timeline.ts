import type { Arrival } from "../../harness/arrival-sampler.js";
import type { Timeline } from "../../server/dashboard/snapshot.js";
import { roundMs } from "../measure/latencies.js";
import type { NodeDecision } from "./recent-blocks.js";

/** Enough for a good height of 16 classic nodes, which has 495. */
const MOST_MESSAGES = 600;

export function timelineOf(
  height: number,
  nodes: number,
  arrivals: readonly Arrival[],
  decisions: readonly NodeDecision[],
): Timeline | null {
  const inOrder = arrivals.toSorted((a, b) => a.sentMs - b.sentMs);
  const startMs = inOrder[0]?.sentMs;
  if (startMs === undefined) return null;
  return {
    height,
    nodes,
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
    decisions: decisions.map(({ node, atMs }) => ({ node, atMs: roundMs(atMs - startMs) })),
  };
}
