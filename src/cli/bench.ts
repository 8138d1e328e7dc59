import { InputError } from "../base/errors.js";
import { parseInput } from "../input/parse.js";
import { integer } from "../input/values.js";
import { benchCsv } from "../report/bench-csv.js";
import { benchText, describeProgress } from "../report/bench-table.js";
import { KEY_NAMES, type Settings } from "../scenario/schema.js";
import { readBaseline } from "../tools/measure/baseline.js";
import { type BenchResult, bench } from "../tools/measure/bench.js";
import { REPEATS } from "../tools/measure/defaults.js";
import { EXIT_CODES, type Flags, type Io, outputPath, toJson } from "./io.js";
import { settingsFrom } from "./settings.js";
import { sweepCases } from "./sweep.js";

const REGRESSION_EXIT_CODE = 1;

/** The cases that `bench` runs when it is given nothing to sweep, to show how fast this machine is. */
const SURVEY: Record<string, Settings> = {
  "empty blocks": { blockTxs: 0 },
  "empty blocks, classic": { blockTxs: 0, protocol: "classic" },
  "1 MB blocks": { blockTxs: 4000 },
  "1,000 signed txs": { blockTxs: 1000, signedTxs: true },
};

export async function benchCommand(scenario: string | undefined, flags: Flags, io: Io): Promise<number> {
  if (io.json && flags.csv) throw new InputError("--json and --csv both want stdout. Choose one.");
  const report = outputPath("--report", flags.report);
  const repeats = parseInput(integer(1, 1000), flags.repeats ?? REPEATS, () => "--repeats");
  const simulate = flags.simulate === true;
  const saturate = flags.saturate === true;
  const baseline = flags.baseline === undefined ? undefined : await readBaseline(String(flags.baseline));
  const onlyLengths = KEY_NAMES.every((key) => flags[key] === undefined || key === "duration" || key === "warmup");
  const base =
    scenario === undefined && !simulate && !saturate && onlyLengths
      ? Object.entries(SURVEY).map(([name, settings]) => ({ point: { case: name }, settings }))
      : [{ point: {}, settings: await settingsFrom(scenario, {}) }];
  const cases = await sweepCases(base, flags, io.warn);

  const result = await bench(cases, {
    simulate,
    saturate,
    repeats,
    baseline,
    signal: io.signal,
    onProgress: (progress) => io.progress(describeProgress(progress)),
  });
  io.print(io.json ? toJson(result) : flags.csv ? benchCsv(result) : benchText(result));
  io.exitOnInterrupt();
  if (report) await (await import("../report/html/write.js")).writeBenchReport(report, result);
  return exitCodeOf(result);
}

function exitCodeOf({ rows, comparison, interrupted }: BenchResult): number {
  if (rows.some(({ outcome }) => outcome === "violation")) return EXIT_CODES.violation;
  // An interrupted run lacks some of its repeats, so its comparison is not final.
  if (comparison?.regressed && !interrupted) return REGRESSION_EXIT_CODE;
  if (rows.some(({ outcome }) => outcome === "stalled")) return EXIT_CODES.stalled;
  return EXIT_CODES[interrupted ? "interrupted" : "ok"];
}
