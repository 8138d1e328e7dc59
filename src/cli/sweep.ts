/** Turns the flags of `bench` into the cases to run. */
import * as v from "valibot";
import { InputError } from "../base/errors.js";
import { flagOf, KEY_NAMES, KEYS, type ScenarioKey } from "../scenario/schema.js";
import type { BenchCase } from "../tools/measure/bench.js";
import { unitOf } from "../tools/measure/point.js";
import type { Flags } from "./io.js";
import { settingsFromFlags } from "./settings.js";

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
  "appOptions",
];

/** Gives a case for every combination of the flags' values. `warn` hears of each list that may be misread. */
export async function sweepCases(
  base: BenchCase[],
  flags: Flags,
  warn: (message: string) => void,
): Promise<BenchCase[]> {
  let cases = base;
  for (const key of KEY_NAMES.filter((name) => flags[name] !== undefined)) {
    const texts = [flags[key]].flat().map(String);
    const values = KEYS_WITH_COMMAS.includes(key) ? texts : texts.flatMap(splitList);
    if (values.length > 1 && values.some((value) => /^0\d\d$/.test(value)))
      throw new InputError(
        `${texts.join(" ")} looks like a number with a thousands comma, and commas separate a sweep's values. Leave it out.`,
      );
    if (flags.saturate === true && key === "rate" && values.length > 1)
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
    for (const text of KEYS_WITH_COMMAS.includes(key) ? [] : texts) {
      const warning = ambiguityOf(key, text);
      if (warning) warn(warning);
    }
  }
  return cases;
}

function splitList(text: string): string[] {
  return text.split(",").map((value) => value.trim());
}

/** Gives the reading that is used and the others, if a list has any other that is valid for its key. */
function ambiguityOf(key: ScenarioKey, text: string): string | undefined {
  const reading = readingOf(key, text);
  if (!reading) return undefined;
  const advice: string[] = [];
  for (const spelling of otherSpellings(key, text.trim())) {
    const other = readingOf(key, spelling);
    if (other && other !== reading) advice.push(`For ${other}, write ${spelling}.`);
  }
  if (advice.length === 0) return undefined;
  return `${flagOf(key)} ${text} is read as ${reading}. ${advice.join(" ")}`;
}

/** Spells out, in a form that cannot be misread, what else the user may have meant by a list. */
function otherSpellings(key: ScenarioKey, text: string): string[] {
  const values = splitList(text);
  const unit = /^[\d.]+ *([^\d. ].*)$/.exec(values.at(-1) ?? "")?.[1];
  const isBare = (value: string) => /^[\d.]+$/.test(value);
  const spellings: string[] = [];
  // The commas may mark thousands, as in 2,500. Times such as 50,100 are a common sweep, and nobody's way to write 50 s.
  const commonSweep = KEYS[key].argument === "time" && /^\d\d/.test(text);
  if (/^[1-9]\d{0,2}(,\d{3})+(\.\d+)?\D*$/.test(text) && !commonSweep) spellings.push(text.replaceAll(",", ""));
  // The comma may mark decimals, as in 1,5%. With no unit, as in 5,10, a list is far likelier, unless it is of shares.
  if (/^\d+,\d+\D*$/.test(text) && (unit || KEYS[key].argument === "share")) spellings.push(text.replace(",", "."));
  // The last unit may be meant for every value, as in 1,2s.
  if (unit) spellings.push(values.map((value) => (isBare(value) ? value + unit : value)).join(","));
  return spellings;
}

/** Puts a list of numbers into words. Gives nothing if any of its values is not a number that the key takes. */
function readingOf(key: ScenarioKey, text: string): string | undefined {
  const words: string[] = [];
  for (const value of splitList(text)) {
    const { success, output } = v.safeParse(KEYS[key].schema, value);
    if (!success || typeof output !== "number") return undefined;
    words.push(describeValue(key, output));
  }
  return words.length > 1 ? `${words.slice(0, -1).join(", ")} and ${words.at(-1)}` : words[0];
}

function describeValue(key: ScenarioKey, value: number): string {
  const { argument } = KEYS[key];
  if (argument === "share") return `${Number((100 * value).toPrecision(12))}%`;
  if (argument === "time" && value >= 1000) return `${value / 1000} s`;
  return `${value} ${unitOf(key)}`.trim();
}
