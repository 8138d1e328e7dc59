import { stringify } from "csv-stringify/sync";
import type { BenchResult } from "../tools/measure/bench.js";
import type { Spread } from "../tools/measure/spread.js";

/** Writes one row for each case. A cell that a spreadsheet would run as a formula gets an apostrophe in front. */
export function benchCsv({ swept, rows, simulated }: BenchResult): string {
  const records = rows.map(({ point, outcome, repeats, reason, scenario, load, ...spreads }) => {
    const { txLatencyP50Ms, txLatencyP99Ms, refused, unfinished } = load ?? {};
    const measures: Record<string, Spread | null | undefined> = {
      ...spreads,
      txLatencyP50Ms,
      txLatencyP99Ms,
      refused,
      unfinished,
    };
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
        Object.entries(measures).flatMap(([name, spread]) => [
          [name, spread?.median],
          [`${name}Min`, spread?.min],
          [`${name}Max`, spread?.max],
        ]),
      ),
    };
  });
  return stringify(records, { header: true, escape_formulas: true, cast: { boolean: String } }).trimEnd();
}
