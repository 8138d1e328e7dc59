/** Measures each study, and writes its plot and its table into docs/evaluation.md, between that study's markers. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { describeHardware, hardware } from "../../src/base/hardware.js";
import { packagePath } from "../../src/base/paths.js";
import { duration } from "../../src/report/format.js";
import { gridMarkdown } from "../../src/report/table.js";
import { chosen } from "../arguments.js";
import { disturbedNote } from "../quiet.js";
import { METHOD, STUDIES } from "./studies.js";

const page = packagePath("docs", "evaluation.md");

function fill(name: string, content: string): void {
  const start = `<!-- ${name} -->`;
  const end = `<!-- /${name} -->`;
  const text = readFileSync(page, "utf8");
  if (!text.includes(start) || !text.includes(end)) throw new Error(`${page} has no markers for ${name}`);
  writeFileSync(page, `${text.slice(0, text.indexOf(start))}${start}\n${content}\n${text.slice(text.indexOf(end))}`);
}

mkdirSync(packagePath("docs", "plots"), { recursive: true });
for (const [name, study] of chosen(STUDIES, process.argv.slice(2))) {
  console.error(`measuring ${name}`);
  const { svg, grid } = await study();
  writeFileSync(packagePath("docs", "plots", `${name}.svg`), svg);
  fill(name, `![A plot of the table below](plots/${name}.svg)\n\n${gridMarkdown(grid)}`);
}
const runs = `${METHOD.repeats} runs of ${duration(METHOD.duration)}, each after a warm-up of ${duration(METHOD.warmup)}`;
fill(
  "method",
  `A figure on threads is the median of ${runs}; ± is half the range. Hardware: ${describeHardware(hardware())}.${disturbedNote()}`,
);
