import { stringify } from "csv-stringify/sync";
import type { BenchResult } from "../tools/measure/bench.js";
import type { BenchRow } from "../tools/measure/bench-row.js";
import type { Spread } from "../tools/measure/spread.js";

/**
 * Writes one row for each case. A cell that a spreadsheet would run as a formula gets an apostrophe in front. New
 * columns go at the end, because scripts may read the others by position.
 */
export function benchCsv({ swept, rows, simulated, comparison }: BenchResult): string {
  const records = rows.map((row) => {
    const { point, outcome, repeats, reason, scenario, load, cautions } = row;
    const compared = comparison?.rows.find((each) => each.point === point);
    const verdicts = compared ? [compared.outcome, ...compared.changes].map(({ verdict }) => verdict) : [];
    const againstBaseline = (["worse", "better", "same"] as const).find((verdict) => verdicts.includes(verdict));
    return {
      name: scenario.name,
      ...Object.fromEntries(swept.map((key) => [key, point[key]])),
      simulated,
      sharedChecks: scenario.verify === "shared",
      outcome,
      reason,
      repeats,
      saturated: load?.saturated,
      ...Object.fromEntries(
        Object.entries(spreadsOf(row)).flatMap(([name, spread]) => [
          [name, spread?.median],
          [`${name}Min`, spread?.min],
          [`${name}Max`, spread?.max],
        ]),
      ),
      cautions: cautions.join(" "),
      ...(comparison && { againstBaseline }),
    };
  });
  return stringify(records, { header: true, escape_formulas: true, cast: { boolean: String } }).trimEnd();
}

/** A latency with no sample is left empty. */
function spreadsOf(row: BenchRow): Record<string, Spread | null | undefined> {
  const blocks = row.latencySamples.blocks > 0 ? row : undefined;
  const txs = row.latencySamples.txs > 0 ? row.load : undefined;
  return {
    heightsPerSecond: row.heightsPerSecond,
    txPerSecond: row.txPerSecond,
    latencyMeanMs: blocks?.latencyMeanMs,
    latencyP50Ms: blocks?.latencyP50Ms,
    latencyP99Ms: blocks?.latencyP99Ms,
    floorShare: row.floorShare,
    txLatencyP50Ms: txs?.txLatencyP50Ms,
    txLatencyP99Ms: txs?.txLatencyP99Ms,
    refused: row.load?.refused,
    unfinished: row.load?.unfinished,
  };
}
