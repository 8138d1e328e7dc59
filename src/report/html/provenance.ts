/** What every kind of page says about how its figures came about. */
import type { Result } from "../../coordinator/result.js";
import type { Scenario } from "../../scenario/scenario.js";
import { type Content, html, type Markup } from "./markup.js";
import { banner, section } from "./page.js";

export const SIMULATED = banner(
  "warning",
  "SIMULATED.",
  "These figures come from a model, and do not measure a machine.",
);

export function runBanners({ simulated, outcome, reason, warnings, notes }: Result): Content {
  return [
    simulated && SIMULATED,
    outcome !== "ok" &&
      banner(
        outcome === "interrupted" ? "warning" : "failure",
        `${outcome.toUpperCase()}${reason ? ":" : "."}`,
        reason,
      ),
    warnings.map((warning) => banner("warning", "Warning:", warning)),
    notes.map((note) => banner("note", "Note:", note)),
  ];
}

export function withoutBanners(rows: readonly [label: string, value: string][]): [label: string, value: string][] {
  return rows.filter(([label]) => label !== "warning" && label !== "note");
}

export function scenarioSection(heading: string, scenario: Scenario, command: string): Markup {
  // Each key gets one line, because indented JSON would spend one on each node's power.
  const lines = Object.entries(scenario)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`);
  return section(
    heading,
    html`<details><summary>Every setting, as JSON</summary>
<p>To run it again, save this as scenario.json and run <code>fast-tendermint ${command} scenario.json</code>.
Times are in ms.</p>
<pre>{\n${lines.join(",\n")}\n}</pre></details>`,
  );
}
