import { execFileSync } from "node:child_process";
import { Command } from "commander";
import { messageOf } from "../../src/base/errors.js";
import { describeHardware, hardware } from "../../src/base/hardware.js";
import { whyUnavailable } from "../../src/crypto/backends.js";
import { duration, figure } from "../../src/report/format.js";
import { gridMarkdown } from "../../src/report/table.js";
import { spreadOf } from "../../src/tools/measure/spread.js";
import { chosen, readTiming, refuse } from "../arguments.js";
import { disturbedNote, whenQuiet } from "../quiet.js";
import { MEASURED_ONCE, MEASURES } from "./measures.js";
import type { Sample } from "./sample.js";

const command = new Command("bench:targets")
  .argument("[parts...]", `any of ${Object.keys(MEASURES).join(", ")} (default all)`)
  .option("--cometbft <path>", "a CometBFT binary to compare with")
  .option("--repeats <n>", "runs of each part", "3")
  .option("--warmup <time>", "before each timed run", "10s")
  .option("--duration <time>", "of each timed run", "3s")
  .parse();

function readOptions() {
  try {
    const { cometbft, ...timing } = command.opts<Record<string, string | undefined>>();
    const version = cometbft && execFileSync(cometbft, ["version"], { encoding: "utf8" }).trim();
    return { cometbft, version, ...readTiming(timing) };
  } catch (error) {
    return refuse(messageOf(error));
  }
}

function rowOf(samples: readonly Sample[]): string[] {
  const [{ work, target, unit, against }] = samples as [Sample];
  const median = (read: (sample: Sample) => number) => figure(spreadOf(samples.map(read)).median);
  const ratio = spreadOf(samples.map(({ value, base }) => value / base));
  const met = target && ("least" in target ? ratio.median >= target.least : ratio.median <= target.most);
  const range = samples.length > 1 ? ` (${ratio.min.toFixed(2)} to ${ratio.max.toFixed(2)})` : "";
  return [
    work,
    `${median(({ value }) => value)} ${unit}`,
    `${against}: ${median(({ base }) => base)}`,
    `**${ratio.median.toFixed(2)}**${range}`,
    target ? ("least" in target ? `≥ ${target.least}` : `≤ ${target.most}`) : "",
    target ? (met ? "met" : "missed") : "",
  ];
}

const options = readOptions();
const parts = chosen(MEASURES, command.args);
const missing = (await whyUnavailable("native")) ?? (await whyUnavailable("sodium"));
if (missing) refuse(`the targets compare native with sodium, and ${missing}`);

const byWork = new Map<string, Sample[]>();
for (let repeat = 1; repeat <= options.repeats; repeat++) {
  for (const [name, measure] of parts) {
    if (repeat > 1 && MEASURED_ONCE.includes(name)) continue;
    console.error(`repeat ${repeat} of ${options.repeats}: ${name}`);
    // One attempt: a disturbed repeat counts like any other, and is named under the table.
    for (const sample of await whenQuiet(name, 1, () => measure(options)))
      byWork.set(sample.work, [...(byWork.get(sample.work) ?? []), sample]);
  }
}

console.log(
  gridMarkdown({
    head: ["work", "measured", "against", "ratio (range)", "target", ""],
    rows: [...byWork.values()].map(rowOf),
    labels: 6,
  }),
);
const peer = options.version
  ? `CometBFT ${options.version}.`
  : "No --cometbft was given, so there is no comparison with it.";
console.log(
  `\nMedians of ${options.repeats} repeats, where a range is given; timed runs of ${duration(options.durationMs)} after a warm-up of ${duration(options.warmupMs)}.`,
);
console.log(`${describeHardware(hardware())}. ${peer}${disturbedNote()}`);
