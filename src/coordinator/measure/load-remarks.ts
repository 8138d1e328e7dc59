import { BUILT_IN_APPS } from "../../app/modules.js";
import { hasClient, type Plan } from "../../harness/plan.js";
import type { Totals } from "../../harness/shared-counters.js";
import type { Result } from "../result.js";

export const USE_GENERATE =
  "If the application takes other transactions, export generate(index, context) from its module to make them";

/** A generator that takes this share of a run holds it back, if the cluster has to wait for it. */
const MUCH_GENERATING = 1 / 3;
/** The client is late if it has yet to make what was due this long ago. */
const LATE_SECONDS = 0.1;

interface Ending {
  readonly elapsedMs: number;
  /** The client's, which an event may have changed. It is absent where proposers make the load. */
  readonly rate: number | undefined;
  /** How many transactions were due and not yet made, and how many were made and not yet decided. */
  readonly unsent: number;
  readonly pending: number;
}

/** `measured` leaves out the warm-up. */
export function generatorOf(
  plan: Plan,
  all: Totals,
  measured: Totals,
  { elapsedMs, rate, unsent, pending }: Ending,
): Result["generator"] {
  if (all.generated === 0) return null;
  const timeShare = elapsedMs > 0 ? Math.min(measured.generateMs / elapsedMs, 1) : 0;
  // A proposer's peers always wait for it. An overloaded cluster takes the cores from the client too, so the client's
  // generator is to blame only if it has the longer queue.
  const waitedFor =
    rate === undefined || unsent > Math.max(pending, Math.min(rate * LATE_SECONDS, plan.scenario.mempoolSize / 2));
  return {
    meanTxBytes: Math.round(all.generatedBytes / all.generated),
    timeShare: Math.round(1000 * timeShare) / 1000,
    limiting: waitedFor && timeShare > MUCH_GENERATING,
  };
}

/** Warns where the figures say more about the load than about the cluster. `screened` were refused at a proposer. */
export function loadWarnings(
  plan: Plan,
  { generator, heights, transactions, outcome }: Pick<Result, "generator" | "heights" | "transactions" | "outcome">,
  screened: number,
): string[] {
  const warnings: string[] = [];
  if (generator?.limiting) {
    const mend = hasClient(plan) ? "Make generate faster" : "Use --rate, under which the cluster does not wait for it";
    warnings.push(
      `the application's generate limited the rate, so tx/s is not the most that the cluster can do. ${mend}`,
    );
  }
  if (screened > 0) {
    const which = generator
      ? "transactions from its own generate"
      : "generated transactions, which have the form key=value";
    warnings.push(`the application refused ${screened} ${which}`);
  }
  const turnedAway = transactions.decided === 0 && (heights > 0 || transactions.refused > 0 || outcome === "stalled");
  if (turnedAway && getsDefaultLoad(plan, generator !== null))
    warnings.push(`none of the default key=value load was decided. ${USE_GENERATE}`);
  return warnings;
}

/** Whether a user's application is given `key=value` transactions, which it may not understand. */
export function getsDefaultLoad(plan: Plan, appMadeLoad: boolean): boolean {
  const { app, blockTxs, rate, faults } = plan.scenario;
  const hasLoad = hasClient(plan) ? rate !== undefined || faults.some((fault) => "rate" in fault) : blockTxs > 0;
  return hasLoad && !appMadeLoad && !BUILT_IN_APPS.has(app);
}
