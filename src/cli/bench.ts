import { InputError } from "../base/errors.js";
import { parseInput } from "../input/parse.js";
import { integer } from "../input/values.js";
import { benchCsv } from "../report/bench-csv.js";
import { benchText } from "../report/bench-table.js";
import { KEY_NAMES, type ScenarioKey, type Settings } from "../scenario/schema.js";
import { type BenchCase, bench } from "../tools/measure/bench.js";
import { REPEATS } from "../tools/measure/defaults.js";
import { EXIT_CODES, type Flags, type Io, outputPath, toJson } from "./io.js";
import { settingsFrom, settingsFromFlags } from "./settings.js";

const MOST_CASES = 1000;

/** A comma belongs to these keys' own values, so they are swept by giving the flag again. */
const KEYS_WITH_COMMAS: readonly ScenarioKey[] = [
  "name",
  "description",
  "powers",
  "regions",
  "byzantine",
  "faults",
  "latencyMatrix",
  "dataDir",
];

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
  const given = KEY_NAMES.filter((key) => flags[key] !== undefined);
  const survey =
    scenario === undefined && !simulate && !saturate && given.every((key) => key === "duration" || key === "warmup");

  let cases: BenchCase[] = [{ point: {}, settings: await settingsFrom(scenario, {}) }];
  if (survey) cases = Object.entries(SURVEY).map(([name, settings]) => ({ point: { case: name }, settings }));
  for (const key of given) {
    const values = valuesOf(key, flags[key]);
    if (saturate && key === "rate" && values.length > 1)
      throw new InputError("--saturate chooses the rates itself. Give one --rate to start from, or none.");
    if (cases.length * values.length > MOST_CASES)
      throw new InputError(`the sweep has over ${MOST_CASES} cases. Sweep fewer values.`);
    const options = await Promise.all(
      values.map(async (value) => ({ value, settings: await settingsFromFlags({ [key]: value }) })),
    );
    cases = cases.flatMap(({ point, settings }) =>
      options.map((option) => {
        const parsed = option.settings[key];
        const shown = typeof parsed === "number" || typeof parsed === "boolean" ? parsed : option.value;
        return {
          point: values.length > 1 ? { ...point, [key]: shown } : point,
          settings: { ...settings, ...option.settings },
        };
      }),
    );
  }

  const result = await bench(cases, { simulate, saturate, repeats, signal: io.signal, onProgress: io.progress });
  io.print(io.json ? toJson(result) : flags.csv ? benchCsv(result) : benchText(result));
  io.exitOnInterrupt();
  if (report) await (await import("../report/html/write.js")).writeBenchReport(report, result);
  const worst = (["violation", "stalled"] as const).find((outcome) =>
    result.rows.some((row) => row.outcome === outcome),
  );
  return EXIT_CODES[worst ?? (result.interrupted ? "interrupted" : "ok")];
}

function valuesOf(key: ScenarioKey, flag: Flags[string]): string[] {
  const texts = [flag].flat().map(String);
  const values = KEYS_WITH_COMMAS.includes(key)
    ? texts
    : texts.flatMap((text) => text.split(",").map((value) => value.trim()));
  const grouped = values.find((value) => /^0\d\d$/.test(value));
  if (grouped && values.length > 1)
    throw new InputError(
      `${texts.join(" ")} looks like a number with a thousands comma, and commas separate a sweep's values. Leave it out.`,
    );
  return values;
}
