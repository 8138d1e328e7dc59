import type { BenchResult } from "../../tools/measure/bench.js";
import { benchGrid, benchRemarks, benchWarnings } from "../bench-table.js";
import { comparisonGrid, comparisonVerdict } from "../comparison-table.js";
import { plural } from "../format.js";
import { describeScenario } from "../summary.js";
import { aside, banner, page, paragraph, plotted, section, table } from "./page.js";
import { SIMULATED, scenarioSection } from "./provenance.js";
import { loadSvgs, sweepSvgs } from "./sweep.js";

const SPREAD = "Medians, with a whisker from the least to the most of the repeats.";

export function benchPage(result: BenchResult): string {
  const { swept, rows, simulated, interrupted, machine, comparison } = result;
  const first = rows[0]?.scenario;
  const common = (key: "name" | "description") => (swept.includes(key) ? undefined : first?.[key]);
  const failed = rows.filter(({ outcome }) => outcome !== "ok").length;
  const sweeps = sweepSvgs(result);
  const loads = loadSvgs(result);
  const which = rows.length > 1 ? "First row: " : "";
  return page(common("name") || "Benchmark", machine, [
    first && aside(which + describeScenario(first, simulated, result.rows[0]?.generator)),
    paragraph(common("description")),
    simulated && SIMULATED,
    interrupted && banner("warning", "INTERRUPTED.", "The benchmark did not run to its end."),
    failed > 0 && banner("failure", "NOT OK.", `${plural(failed, "row")} ended in a stall or a violation.`),
    comparison?.regressed && banner("failure", "REGRESSION.", "Some figures are worse than the baseline's."),
    section(
      "Results",
      first && table(benchGrid(result)),
      benchWarnings(result).map((warning) => banner("warning", "Warning:", warning)),
      benchRemarks(result).map(aside),
    ),
    comparison &&
      section(
        `Against ${comparison.baseline}`,
        table(comparisonGrid(comparison)),
        comparison.notes.map(aside),
        paragraph(comparisonVerdict(comparison)),
      ),
    loads.length > 0 &&
      section(
        "Latency against throughput",
        loads.map(plotted),
        aside(`${SPREAD} Points are joined in order of offered load.`),
      ),
    sweeps.length > 0 && section(swept.length > 0 ? "Sweep" : "Spread", sweeps.map(plotted), aside(SPREAD)),
    first &&
      scenarioSection(
        rows.length > 1 ? "Scenario of the first row" : "Scenario",
        first,
        simulated ? "bench --simulate" : "bench",
      ),
  ]);
}
