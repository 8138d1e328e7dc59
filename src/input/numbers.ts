/** Numbers as people write them: with either decimal mark, with thousands separators, and with a unit. */

/** Thrown by a reader. The message continues a sentence that starts with the value. */
export class Refusal extends Error {}

/** Units in lower case, each with the factor that it stands for. */
export type Units = ReadonlyMap<string, number>;

/** Longer text is never taken for a quantity, which also bounds the work of every pattern that reads one. */
export const LONGEST_QUANTITY = 64;

/** Makes a table of units from pairs of a factor and its names, which are separated by spaces. */
export function units(...rows: readonly (readonly [factor: number, names: string])[]): Units {
  return new Map(rows.flatMap(([factor, names]) => names.split(" ").map((name) => [name, factor] as const)));
}

const UNGROUPED = /^[+-]?(\d[\d_]*([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** The last group has three digits. Those before it have three too, or two as in India. */
const GROUPED = /^([+-]?[1-9]\d{0,2}([,.'’ ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d*))?$/;

/** The one mark in a number such as `1,234` or `1.234`, which could separate either decimals or thousands. */
export function ambiguousMark(digits: string): string | undefined {
  return /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(digits)?.[1];
}

/** Reads a number with no unit, or returns NaN. An ambiguous mark is taken as the decimal mark. */
export function readDigits(digits: string): number {
  if (UNGROUPED.test(digits)) return Number(digits.replaceAll("_", "").replace(",", "."));
  const [, whole, separator = "", decimals = ""] = GROUPED.exec(digits) ?? [];
  return whole === undefined ? Number.NaN : Number(`${whole.replaceAll(separator, "")}.${decimals}`);
}

/** Reads a number whose ambiguous mark is taken to separate thousands. */
export function readThousands(digits: string): number {
  return Number(digits.replace(/[.,]/, ""));
}

/** Splits text such as `1.5 ms` into its number and its unit, which may be empty. */
export function splitQuantity(text: string): { digits: string; unit: string } | undefined {
  if (text.length > LONGEST_QUANTITY) return undefined;
  // This turns narrow spaces and full-width digits into plain ones, and the micro sign into the Greek letter.
  const plain = text.normalize("NFKC");
  const digits = /^[+-]?[.,]?\d[\d_.,'’ ]*(e[+-]?\d+)?/i.exec(plain)?.[0];
  return digits === undefined ? undefined : { digits: digits.trimEnd(), unit: plain.slice(digits.length).trim() };
}

/** The product is rounded, so that 1.1 s is 1100 ms and not 1100.0000000000002. */
export function scaled(number: number, factor: number): number {
  return factor === 1 ? number : Number((number * factor).toPrecision(15));
}

/**
 * Reads a number with an optional unit, and scales it by that unit. Returns NaN for anything else. `1,000` is refused
 * as ambiguous, unless the quantity is a `count`, which nobody writes with three decimals.
 */
export function readQuantity(input: unknown, known: Units, { count = false } = {}): number {
  if (typeof input !== "string") return typeof input === "number" ? input : Number.NaN;
  const quantity = splitQuantity(input);
  if (!quantity) return Number.NaN;
  const { digits, unit } = quantity;
  const factor = unit === "" ? 1 : known.get(unit.toLowerCase().replaceAll(" ", ""));
  if (factor === undefined) return Number.NaN;
  if (ambiguousMark(digits) !== ",") return scaled(readDigits(digits), factor);
  if (count && factor === 1) return readThousands(digits);
  throw ambiguous(digits, unit);
}

/** Each of the two spellings that this advises has only one reading. */
export function ambiguous(digits: string, unit: string): Refusal {
  const mark = ambiguousMark(digits) === "," ? "comma" : "point";
  const spellings = `${readThousands(digits)}${unit} or ${readDigits(digits)}${unit}`;
  return new Refusal(`is ambiguous: the ${mark} may mark decimals or thousands. Write ${spellings}.`);
}
