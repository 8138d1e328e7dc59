import type { Arrival } from "../../harness/arrival-sampler.js";
import type { HeightTrace } from "../result.js";
import { roundMs } from "./latencies.js";

export interface SampledHeight {
  /** NaN for a Byzantine proposer's block, whose own word counts for nothing. */
  readonly proposedMs: number;
  /** Their times are on the run's clock. */
  readonly decisions: HeightTrace["decisions"];
}

/**
 * Traces the sampled height that shows the most: the first where nodes decided different blocks, or else the last with
 * conflicting proposals, or else the last whose proposal was seen. Only a fork is taken from `reached` or above, where
 * some nodes may have been stopped before they decided.
 */
export function traceOf(
  samples: ReadonlyMap<number, SampledHeight>,
  arrivals: readonly Arrival[],
  reached: number,
): HeightTrace | null {
  const traces = [...samples]
    .sort(([a], [b]) => a - b)
    .map(([height, sample]): HeightTrace => {
      const seen = arrivals.filter((arrival) => arrival.height === height);
      const times = [...seen.map(({ sentMs }) => sentMs), ...sample.decisions.map(({ atMs }) => atMs)];
      const proposedMs = Number.isNaN(sample.proposedMs) ? Math.min(...times) : sample.proposedMs;
      const decisions = sample.decisions.map((decision) => ({
        ...decision,
        atMs: roundMs(decision.atMs - proposedMs),
      }));
      const messages = seen.map(({ type, from, to, round, id, sentMs, arrivedMs }) => ({
        type,
        from,
        to,
        round,
        id,
        sentMs: roundMs(sentMs - proposedMs),
        arrivedMs: roundMs(arrivedMs - proposedMs),
      }));
      return { height, messages: messages.sort((a, b) => a.sentMs - b.sentMs), decisions };
    });
  const complete = traces.filter(({ height }) => height < reached);
  return (
    traces.find(({ decisions }) => new Set(decisions.map(({ id }) => id)).size > 1) ??
    complete.findLast(hasConflictingProposals) ??
    complete.findLast(({ messages }) => messages.some(({ type }) => type === "proposal")) ??
    traces[0] ??
    null
  );
}

function hasConflictingProposals({ messages }: HeightTrace): boolean {
  const proposals = messages.filter(({ type }) => type === "proposal");
  const idByRound = new Map(proposals.map(({ round, id }) => [round, id]));
  return proposals.some(({ round, id }) => idByRound.get(round) !== id);
}
