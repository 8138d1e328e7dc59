/**
 * Measures every study, and only then writes the plots and the tables of docs/evaluation.md, so that the page always
 * comes from one whole run. Studies that are named on the command line are only printed, or written to `--out`.
 */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { describeHardware, hardware } from "../../src/base/hardware.js";
import { packagePath } from "../../src/base/paths.js";
import { duration, plural } from "../../src/report/format.js";
import { gridMarkdown } from "../../src/report/table.js";
import { chosen, readTiming, refuse } from "../arguments.js";
import { disturbedNote } from "../quiet.js";
import type { Method } from "./pairs.js";
import { STUDIES } from "./studies.js";

const command = new Command("bench:evaluation")
  .argument("[studies...]", `any of ${Object.keys(STUDIES).join(", ")} (default all, which rewrites the page)`)
  .option("--repeats <n>", "runs on threads of each case", "3")
  .option("--warmup <time>", "before each run on threads", "3s")
  .option("--duration <time>", "of each run on threads", "1.5s")
  .option("--out <dir>", "where to write evaluation.md and plots/ (default docs, unless studies are named)")
  .parse();
const flags = command.opts<Record<keyof Method | "out", string | undefined>>();

function readMethod(): Method {
  const { repeats, warmupMs, durationMs } = readTiming(flags);
  return { repeats, warmup: warmupMs, duration: durationMs };
}

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`. */
function withSection(page: string, name: string, content: string): string {
  const opening = `<!-- ${name} -->`;
  const start = page.indexOf(opening);
  const end = page.indexOf(`<!-- /${name} -->`);
  if (start < 0 || end < start) refuse(`docs/evaluation.md has no markers for ${name}`);
  return `${page.slice(0, start)}${opening}\n${content}\n${page.slice(end)}`;
}

function describeMethod({ repeats, warmup, duration: durationMs }: Method): string {
  const runs = `${plural(repeats, "run")} of ${duration(durationMs)}, each after a warm-up of ${duration(warmup)}`;
  const minutes = plural(Math.ceil(process.uptime() / 60), "minute");
  return [
    `A figure on threads is the median of ${runs}; ± is half the range, and a word in brackets is a [caution](commands.md#cautions).`,
    `Every figure is from one run of the command, which took ${minutes}.`,
    `Hardware: ${describeHardware(hardware())}.${disturbedNote()}`,
  ].join("\n");
}

const method = readMethod();
const studies = chosen(STUDIES, command.args);
let page = readFileSync(packagePath("docs", "evaluation.md"), "utf8");
// The sections are emptied first, so that a missing marker is found before the long run.
for (const name of ["method", ...Object.keys(STUDIES)]) page = withSection(page, name, "");

const plots = new Map<string, string>();
for (const [index, [name, study]] of studies.entries()) {
  console.error(`study ${index + 1} of ${studies.length}: ${name}`);
  const { svg, grid, finding } = await study(method);
  const table = gridMarkdown(grid) + (finding ? `\n\n${finding}` : "");
  console.log(`${table}\n`);
  plots.set(name, svg);
  page = withSection(page, name, `![A plot of the table below](plots/${name}.svg)\n\n${table}`);
}

const out = flags.out ?? (command.args.length === 0 ? packagePath("docs") : undefined);
if (out) {
  mkdirSync(join(out, "plots"), { recursive: true });
  for (const [name, svg] of plots) writeFileSync(join(out, "plots", `${name}.svg`), svg);
  writeFileSync(join(out, "evaluation.md"), withSection(page, "method", describeMethod(method)));
}
