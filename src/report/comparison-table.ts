import type { Change, Comparison, Verdict } from "../tools/measure/comparison.js";
import { describePoint } from "../tools/measure/point.js";
import { figure } from "./format.js";
import type { Grid } from "./table.js";

const FIGURES: Record<Change["figure"], string> = {
  heightsPerSecond: "heights/s",
  txPerSecond: "tx/s",
  latencyP50Ms: "p50 ms",
  txLatencyP50Ms: "tx p50 ms",
};
const VERDICTS: Record<Verdict, string> = { better: "better", worse: "WORSE", same: "within noise" };

export function comparisonGrid({ rows }: Comparison): Grid {
  return {
    head: ["case", "figure", "baseline", "now", "change", "noise", "verdict"],
    rows: rows.flatMap(({ point, outcome, changes }) => {
      const lines = changes.map(changeCells);
      if (outcome.verdict !== "same")
        lines.unshift(["outcome", outcome.before, outcome.after, "", "", VERDICTS[outcome.verdict]]);
      return lines.map((cells, index) => [index === 0 ? describePoint(point) || "as given" : "", ...cells]);
    }),
    labels: 2,
  };
}

export function comparisonVerdict({ regressed, rows }: Comparison): string {
  if (rows.length === 0) return "No case could be compared.";
  return regressed ? "REGRESSION: the figures marked WORSE differ by more than the noise." : "No regression.";
}

function changeCells({ figure: name, before, after, noise, verdict }: Change): string[] {
  const share = (value: number) => (before > 0 ? `${((100 * value) / before).toFixed(1)}%` : "");
  const sign = after > before && before > 0 ? "+" : "";
  return [FIGURES[name], figure(before), figure(after), sign + share(after - before), share(noise), VERDICTS[verdict]];
}
