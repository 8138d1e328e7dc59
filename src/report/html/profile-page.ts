import type { ProfileResult } from "../../tools/measure/profile.js";
import { describeCaution } from "../bench-table.js";
import { backendGrid, cpuGrid, liveRows, variantGrid } from "../profile-table.js";
import { describeScenario } from "../summary.js";
import { barsSvg } from "./bars.js";
import type { Content } from "./markup.js";
import { aside, banner, facts, page, paragraph, plotted, section, table } from "./page.js";
import { runBanners, scenarioSection, withoutBanners } from "./provenance.js";

export function profilePage(result: ProfileResult): string {
  const { run, bottleneck, interrupted } = result;
  const { scenario } = run;
  return page(scenario.name || "Profile", run.machine, [
    aside(describeScenario(scenario, false, result.run.generator)),
    paragraph(scenario.description),
    runBanners(run),
    result.cautions.map((caution) => banner("warning", "Warning:", describeCaution(caution))),
    interrupted && run.outcome !== "interrupted" && banner("warning", "INTERRUPTED.", "Some variants may be missing."),
    banner("note", "Finding:", bottleneck),
    section("The run", facts(withoutBanners(liveRows(result)))),
    section("Where the cores' time went", cpu(result)),
    section("Cost of one call, with every core busy", backends(result)),
    section("One thing changed, one run each", variants(result)),
    scenarioSection("Scenario", scenario, "profile"),
  ]);
}

function cpu(result: ProfileResult): Content {
  const { cpu } = result.breakdown;
  const totalMs = cpu.reduce((sum, { ms }) => sum + ms, 0);
  const bars = cpu.map(({ label, ms }) => ({ group: label, value: (100 * ms) / (totalMs || 1) }));
  return [plotted(barsSvg({ label: "CPU time (% of all cores)", bars })), table(cpuGrid(result))];
}

function backends(result: ProfileResult): Content {
  const bars = result.backends.flatMap(({ backend, signUs, verifyUs }) => [
    { group: backend, series: "sign", value: signUs },
    { group: backend, series: "verify", value: verifyUs },
  ]);
  return [plotted(barsSvg({ label: "time per call (µs)", bars })), table(backendGrid(result))];
}

function variants(result: ProfileResult): Content {
  const grid = variantGrid(result);
  const bars = [result, ...result.variants].map(({ breakdown }, row) => ({
    group: grid.rows[row]?.[0] ?? "",
    value: breakdown.heightsPerSecond,
  }));
  return [plotted(barsSvg({ label: "throughput (heights/s)", bars })), table(grid)];
}
