/** Schemas for single values. Each takes a flag's text as well as a typed value, and carries its JSON Schema. */
import * as v from "valibot";
import { LIMITS } from "../base/limits.js";
import { fold, quote, suggest } from "./suggest.js";

/** Thrown by a reader. The message continues a sentence that starts with the value. */
export class Refusal extends Error {}

export function value<T>(jsonSchema: Record<string, unknown>, read: (input: unknown) => T) {
  return v.pipe(
    v.unknown(),
    v.metadata(jsonSchema),
    v.rawTransform(({ dataset, addIssue, NEVER }): T => {
      try {
        return read(typeof dataset.value === "string" ? dataset.value.trim() : dataset.value);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        addIssue({ message: `${quote(dataset.value)} ${error.message}` });
        return NEVER;
      }
    }),
  );
}

/** Reads a number with an optional unit, and scales it by that unit. Returns NaN for anything else. */
export function readQuantity(input: unknown, units: Readonly<Record<string, number>> = {}): number {
  if (typeof input === "number") return input;
  const match =
    typeof input === "string" && /^([+-]?(?:\d[\d_]*(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?) *([^\d\s]*)$/i.exec(input);
  if (!match) return Number.NaN;
  const [, digits = "", unit = ""] = match;
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(digits)) {
    throw new Refusal(
      `is ambiguous: the comma may mark decimals or thousands. Write ${digits.replace(",", "")} or ${digits.replace(",", ".")}.`,
    );
  }
  const scale = unit === "" ? 1 : Object.hasOwn(units, unit.toLowerCase()) ? units[unit.toLowerCase()] : undefined;
  const number = Number(digits.replaceAll("_", "").replace(",", "."));
  // Rounded, so that 1.1s is 1100 and not 1100.0000000000002.
  return scale === 1 ? number : Number((number * (scale ?? Number.NaN)).toPrecision(15));
}

export function readInteger(input: unknown, least: number, most: number, units?: Record<string, number>): number {
  const number = readQuantity(input, units);
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  throw new Refusal(`will not do. Use a whole number from ${least} to ${most}.`);
}

export const integer = (least: number, most: number = Number.MAX_SAFE_INTEGER) =>
  value({ type: "integer", minimum: least, maximum: most }, (input) => readInteger(input, least, most));

const BYTE_UNITS = { b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };

export const byteSize = (least: number, most: number) =>
  value({ type: ["integer", "string"], minimum: least, maximum: most }, (input) =>
    readInteger(input, least, most, BYTE_UNITS),
  );

const TIME_UNITS = { us: 1e-3, µs: 1e-3, μs: 1e-3, ms: 1, s: 1e3, sec: 1e3, m: 6e4, min: 6e4, h: 36e5 };

/** A time, which is read into milliseconds. */
export const time = (least = 0) =>
  value(
    {
      type: ["number", "string"],
      minimum: least,
      maximum: LIMITS.timeMs,
      pattern: "^[0-9.]+ ?(us|µs|ms|s|sec|m|min|h)?$",
    },
    (input) => {
      const ms = readQuantity(input, TIME_UNITS);
      if (ms >= least && ms <= LIMITS.timeMs) return ms;
      throw new Refusal(`is not a time from ${least} ms to 24 days. Write it like 50ms or 1.5s.`);
    },
  );

export const probability = () =>
  value({ type: ["number", "string"], minimum: 0, maximum: 1, pattern: "^[0-9.]+ ?%?$" }, (input) => {
    const share = readQuantity(input, { "%": 0.01 });
    if (share >= 0 && share <= 1) return share;
    throw new Refusal("is not a share from 0 to 1. Write it like 0.2 or 20%.");
  });

const isOff = (input: unknown) => input === false || (typeof input === "string" && /^(off|none)$/i.test(input));

/** A number of transactions a second. `off` is read as `undefined`. */
export const perSecond = (most: number) =>
  value({ type: ["number", "string"], exclusiveMinimum: 0, maximum: most }, (input) => {
    if (isOff(input)) return undefined;
    const rate = readQuantity(input, { "/s": 1, "tx/s": 1, k: 1e3 });
    if (rate > 0 && rate <= most) return rate;
    throw new Refusal(`is not a rate above 0 and up to ${most} a second. Write it like 5000, or off.`);
  });

const BIT_UNITS = { bit: 1 / 8, kbit: 1e3 / 8, mbit: 1e6 / 8, gbit: 1e9 / 8 };

/** A bandwidth, which is read into bytes a second. `none` is read as `undefined`. */
export const bandwidth = () =>
  value({ type: ["number", "string"], minimum: 1 }, (input) => {
    if (isOff(input)) return undefined;
    let text = input;
    if (typeof input === "string") {
      if (/\d *[kmg]?b(\/s)?$/i.test(input) && /b(\/s)?$/.test(input)) {
        throw new Refusal("is ambiguous: b may mean bits or bytes. Write it like 100Mbit or 10MB.");
      }
      text = input.replace(/Bps$/, "B").replace(/bps$/i, "bit").replace(/\/s$/i, "");
    }
    const bytes = readQuantity(text, { ...BYTE_UNITS, ...BIT_UNITS });
    if (bytes >= 1 && Number.isFinite(bytes)) return bytes;
    throw new Refusal("is not a bandwidth. Write it like 100Mbit or 10MB, for one second.");
  });

export const boolean = () =>
  value({ type: "boolean" }, (input) => {
    if (/^(true|yes|on)$/i.test(String(input))) return true;
    if (/^(false|no|off)$/i.test(String(input))) return false;
    throw new Refusal("is neither true nor false. Use one of those.");
  });

export const text = () =>
  value({ type: "string" }, (input) => {
    if (typeof input === "number" || (typeof input === "string" && input !== "")) return String(input);
    throw new Refusal("is not text. Give some, or leave the key out.");
  });

export function readChoice<Name extends string>(input: unknown, names: readonly Name[]): Name {
  const given = typeof input === "string" ? input : "";
  const name = names.find((known) => fold(known) === fold(given));
  if (name === undefined) throw new Refusal(`is not known. ${suggest(given, names)}`);
  return name;
}

export const choice = <Name extends string>(names: readonly Name[]) =>
  value({ enum: names }, (input) => readChoice(input, names));

/** Reads a list of whole numbers from an array, a single number, or text such as `1,2,3`. */
export function readIntegers(input: unknown, least: number, most: number): number[] {
  const items = Array.isArray(input) ? [...input] : typeof input === "string" ? input.split(/\s*[,;]\s*|\s+/) : [input];
  try {
    if (items.length > 0 && items.length <= LIMITS.simulatedNodes) {
      return items.map((item) => readInteger(typeof item === "string" ? item.trim() : item, least, most));
    }
  } catch {}
  throw new Refusal(
    `will not do. Use a list of 1 to ${LIMITS.simulatedNodes} whole numbers, each from ${least} to ${most}.`,
  );
}

export const integers = (least: number, most: number) =>
  value({ type: ["array", "integer", "string"], items: { type: "integer", minimum: least, maximum: most } }, (input) =>
    readIntegers(input, least, most),
  );
