/** Reads the saved output of `bench --json`, and finds in it the rows that answer to a new run's cases. */
import * as v from "valibot";
import { InputError } from "../../base/errors.js";
import { parseDocument } from "../../input/document.js";
import { readText } from "../../input/text.js";
import { DEFAULTS } from "../../scenario/defaults.js";
import { describePoint, type Point } from "./point.js";

const figure = v.pipe(v.number(), v.finite(), v.minValue(0));
const spread = v.object({ median: figure, min: figure, max: figure });

/** Only what is compared is read, and all of that has been in the output since the first release. */
const SavedSchema = v.object({
  schemaVersion: v.literal(1),
  simulated: v.boolean(),
  rows: v.array(
    v.object({
      point: v.record(v.string(), v.union([v.string(), v.number(), v.boolean()])),
      outcome: v.picklist(["ok", "violation", "stalled", "interrupted"]),
      repeats: figure,
      heightsPerSecond: spread,
      txPerSecond: spread,
      latencyP50Ms: spread,
      load: v.nullish(v.object({ txLatencyP50Ms: spread })),
      scenario: v.record(v.string(), v.unknown()),
    }),
  ),
  machine: v.object({ cpu: v.string(), cores: figure, platform: v.string(), node: v.string() }),
});

export type Baseline = v.InferOutput<typeof SavedSchema> & { readonly path: string };
export type SavedRow = Baseline["rows"][number];

interface Case {
  readonly point: Point;
  readonly scenario: object;
}

export async function readBaseline(path: string): Promise<Baseline> {
  const mend = "Save one with: fast-tendermint bench --json > old.json";
  const text = readText(path);
  // A shell empties the file first if the output of this very run is sent to it.
  if (text.trim() === "") throw new InputError(`--baseline: ${path} is empty. ${mend}`);
  const parsed = v.safeParse(SavedSchema, await parseDocument(text, path), { abortEarly: true });
  if (!parsed.success) {
    const field = v.getDotPath(parsed.issues[0]);
    const fault = field ? `: its ${field} is missing or wrong` : "";
    throw new InputError(`--baseline: ${path} is not the output of bench --json${fault}. ${mend}`);
  }
  if (parsed.output.rows.length === 0) throw new InputError(`--baseline: ${path} holds no finished run. ${mend}`);
  return { ...parsed.output, path };
}

/** Throws `InputError` if running these cases would give nothing to compare. */
export function checkComparable(
  { path, simulated, rows }: Baseline,
  cases: readonly Case[],
  { simulate, saturate }: { simulate: boolean; saturate: boolean },
): void {
  if (simulated && !simulate) throw new InputError(`--baseline: ${path} was simulated. Add --simulate.`);
  if (!simulated && simulate) throw new InputError(`--baseline: ${path} was run on threads. Leave out --simulate.`);
  // A search for saturation has yet to choose its rates.
  const ignored = saturate ? "rate" : undefined;
  if (cases.some((each) => rows.some((row) => isSameCase(row, each, ignored)))) return;
  const example = describePoint(rows[0]?.point ?? {}) || "a single case";
  throw new InputError(
    `--baseline: none of these cases is in ${path}, which starts with ${example}. Give the flags that it was run with.`,
  );
}

/** Prefers a row with the very same point, since a sweep may hold one scenario under two spellings. */
export function savedRowFor({ rows }: Baseline, each: Case): SavedRow | undefined {
  const same = rows.filter((row) => isSameCase(row, each));
  return same.find(({ point }) => describePoint(point) === describePoint(each.point)) ?? same[0];
}

/** Two cases are the same if they agree on every key that either run swept, so a sweep can be compared in part. */
function isSameCase(saved: Case, current: Case, ignored?: string): boolean {
  return Object.keys({ ...saved.point, ...current.point }).every((key) => {
    if (key === ignored) return true;
    // The cases of the survey have names, which are no scenario key.
    if (key === "case") return saved.point.case === current.point.case;
    return settingOf(saved.scenario, key) === settingOf(current.scenario, key);
  });
}

/** A setting as text. One that did not exist when a baseline was saved reads as what was then done: off, or on threads. */
export function settingOf(scenario: object, key: string): string {
  const value: unknown = Reflect.get(scenario, key) ?? (key === "runtime" && DEFAULTS.runtime);
  if (value === false) return "off";
  return typeof value === "string" ? value : JSON.stringify(value);
}
