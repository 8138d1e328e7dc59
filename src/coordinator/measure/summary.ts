import { toHex } from "../../crypto/backend.js";
import type { Arrival } from "../../harness/arrival-sampler.js";
import { hasClient, type Plan } from "../../harness/plan.js";
import type { Cell, Totals } from "../../harness/shared-counters.js";
import { DROP_REASONS } from "../../replica/interfaces.js";
import type { Commit } from "../../wire/messages.js";
import type { Coordinator } from "../coordinator.js";
import type { Result } from "../result.js";
import type { Shutdown } from "../shutdown.js";
import { roundMs } from "./latencies.js";
import { generatorOf, loadWarnings } from "./load-remarks.js";
import { Metrics } from "./metrics.js";

/** What the coordinator knows at the end of a run. The caller's thread adds the machine and the witness to it. */
export interface Summary {
  readonly result: Omit<Result, "machine">;
  /** The shared counters, without what they counted during the warm-up. */
  readonly totals: Totals;
  readonly lastCommit: Commit | undefined;
}

export type Ending = Pick<Shutdown, "outcome" | "reason" | "violation" | "atMs" | "lastCommit">;

/** Call once the coordinator has finished, or else give the ending to suppose. It does not disturb a run that goes on. */
export function summarise(
  coordinator: Coordinator,
  allTotals: Totals,
  arrivals: readonly Arrival[],
  hostNotes: readonly string[],
  shutdown: Ending | undefined = coordinator.shutdown,
): Summary {
  const { plan, states, agreement, findings, localTxs, running, warmupTotals } = coordinator;
  if (!shutdown) throw new Error("the run has not ended");
  const metrics = running?.metrics ?? new Metrics(0, shutdown.atMs, { ...plan.scenario, warmup: 0 }, 0);
  const totals = { ...allTotals };
  for (const cell of Object.keys(totals) as Cell[]) totals[cell] -= warmupTotals?.[cell] ?? 0;
  const pending = running?.client.pending ?? 0;
  const unsent = running?.openLoop?.unsent ?? 0;
  const { heights, txs, rounds } = metrics.tallyOf(states.slowest());
  const elapsedMs = roundMs(Math.max(0, shutdown.atMs - metrics.startMs));
  const perSecond = (count: number) => (elapsedMs > 0 ? Math.round((1e6 * count) / elapsedMs) / 1000 : 0);
  const { submitted = 0, refused = 0 } = running?.client.counts ?? {};
  const { reproposals, roundSkips, statuses, catchUps, fetchedSnapshots, txRefused } = totals;
  const transactions = {
    decided: txs,
    submitted: submitted + localTxs.counts.submitted + unsent - metrics.lateWarmupTxs,
    refused: refused + localTxs.counts.refused + txRefused,
    unfinished: pending + localTxs.pending + unsent,
  };
  const generator = generatorOf(plan, allTotals, totals, { elapsedMs, unsent, pending, rate: running?.openLoop?.rate });
  const warnings = [...findings.warnings];
  if (heights === 0 && plan.purpose !== "cluster")
    warnings.push("no height was decided by every correct node that is up, so the rates are 0");
  const { rate, blockTxs, mempoolSize } = plan.scenario;
  if (rate && mostlyFull({ heights, fullBlocks: metrics.fullBlocks }))
    warnings.push(
      `most blocks were full at blockTxs (${blockTxs}), so tx/s shows what blocks of that size carry, whatever the rate. Raise --block-txs or lower --rate`,
    );
  if (refused > 0 && running?.openLoop?.overflowed && !generator?.limiting)
    warnings.push(
      `the mempool filled at mempoolSize (${mempoolSize}) and refused the rest of the load, which the transactions' latency leaves out`,
    );
  warnings.push(...loadWarnings(plan, { generator, heights, transactions, outcome: shutdown.outcome }, txRefused));

  const result: Summary["result"] = {
    schemaVersion: 1,
    simulated: plan.purpose === "simulate",
    outcome: shutdown.outcome,
    reason: shutdown.reason,
    violation: shutdown.violation,
    heights,
    elapsedMs,
    heightsPerSecond: perSecond(heights),
    txPerSecond: perSecond(txs),
    latencyMs: metrics.latency.summary(),
    txLatencyMs: hasClient(plan) ? metrics.txLatency.summary() : null,
    latencySamples: { blocks: metrics.latency.count, txs: metrics.txLatency.count },
    fullBlocks: Math.min(metrics.fullBlocks, heights),
    rounds,
    signatures: { signed: totals.signed, verified: totals.verified, rejected: totals.rejected },
    txSignatures: { signed: totals.txSigned, verified: totals.txVerified },
    messages: { sent: totals.sent, bytes: totals.bytes },
    dropped: Object.fromEntries(DROP_REASONS.map((reason) => [reason, totals[reason]])) as Result["dropped"],
    recovery: {
      reproposals,
      roundSkips,
      statuses,
      catchUps,
      fetchedSnapshots,
      restarts: running?.faults.restarts ?? 0,
    },
    transactions,
    generator,
    evidence: findings.evidence,
    nodes: states.all.map((id) => {
      const { height, id: head } = agreement.headOf(id);
      const key = plan.publicKeys[id];
      return {
        id,
        up: states.isUp(id),
        byzantine: !states.isCorrect(id),
        height,
        head,
        ...(key && { publicKey: toHex(key) }),
      };
    }),
    chainId: plan.chainId,
    witness: null,
    notes: [...hostNotes, ...notesOn(plan, generator !== null)],
    warnings,
    faults: running?.faults.log.played ?? [],
    timeline: metrics.timeline(shutdown.atMs),
    latencyPercentilesMs: Array.from({ length: 101 }, (_, percent) => metrics.latency.percentile(percent)),
    heightTrace: metrics.heightTrace(arrivals, states.heightOf(states.slowest())),
    scenario: plan.scenario,
  };
  return { result, totals, lastCommit: shutdown.lastCommit };
}

export function mostlyFull({ heights, fullBlocks }: Pick<Result, "heights" | "fullBlocks">): boolean {
  return heights > 0 && fullBlocks > heights / 2;
}

function notesOn(plan: Plan, appMadeLoad: boolean): string[] {
  const { scenario } = plan;
  const notes: string[] = [];
  if (appMadeLoad) notes.push("The application's generate made the load.");
  if (!hasClient(plan) && scenario.blockTxs > 0) {
    // The counter application only counts transactions, but any other may read them.
    const what =
      scenario.app === "counter"
        ? "filler that each proposer makes and nobody reads"
        : "transactions that each proposer makes for its own blocks";
    notes.push(`tx/s counts ${what}. Use --rate for load that comes from a client.`);
  }
  if (scenario.pipeline)
    notes.push("pipeline is on: each block was proposed before its parent was decided, which goes beyond the paper.");
  if (scenario.earlyTimeouts)
    notes.push("earlyTimeouts is on: rounds that could not decide were not waited out, which goes beyond the paper.");
  if (scenario.verify === "shared")
    notes.push("Shared verification: one check served several validators, which separate machines could not do.");
  if (scenario.regions && !scenario.latencyMatrix)
    notes.push("The delays between regions are an estimate from distance, not measurements.");
  return notes;
}
