/** Schemas for single values. Each takes a flag's text as well as a typed value, and carries its JSON Schema. */
import * as v from "valibot";
import { LIMITS } from "../base/limits.js";
import {
  ambiguous,
  ambiguousMark,
  LONGEST_QUANTITY,
  Refusal,
  readDigits,
  readQuantity,
  readThousands,
  splitQuantity,
  type Units,
} from "./numbers.js";
import { matchName, quote, suggest } from "./suggest.js";
import { BYTE_UNITS, countUnits, readBandwidth, readRate, readTime, SHARE_UNITS } from "./units.js";

export { Refusal };

/** What `parseInput` asks of a schema, apart from the value. */
export interface Reading {
  /** Whether the schema wants a number of a document as this text, in place of its parsed value. */
  readonly wantsSpelling?: (written: string) => boolean;
  /** Says why a value, though it is accepted, is probably not what was meant. */
  readonly hint?: (input: unknown) => string | undefined;
}

function reading<Schema extends object>(schema: Schema, extras: Reading): Schema {
  return Object.assign(schema, extras);
}

const hasAmbiguousMark = (written: string) => ambiguousMark(written) !== undefined;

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

const PLAIN_COUNT = countUnits("");

export function readInteger(input: unknown, least: number, most: number, units: Units = PLAIN_COUNT): number {
  const fits = (number: number) => Number.isInteger(number) && number >= least && number <= most;
  const number = readQuantity(input, units, { count: true });
  const quantity = typeof input === "string" ? splitQuantity(input) : undefined;
  // In much of the world 1.500 is fifteen hundred. Only one reading of that is whole, but both readings of 1.000 are.
  if (quantity && ambiguousMark(quantity.digits) === "." && number === readDigits(quantity.digits)) {
    const thousands = readThousands(quantity.digits);
    if (fits(thousands) && fits(number)) throw ambiguous(quantity.digits, quantity.unit);
    if (fits(thousands)) return thousands;
  }
  if (fits(number)) return number;
  throw new Refusal(
    `will not do. Use a whole number from ${least} to ${most}${units === BYTE_UNITS ? ", or a size such as 1kB or 1KiB" : ""}.`,
  );
}

/** `nouns` are the words, separated by spaces, that may follow the number, as in `6 nodes`. */
export function integer(least: number, most: number = Number.MAX_SAFE_INTEGER, nouns = "") {
  const units = nouns ? countUnits(nouns) : PLAIN_COUNT;
  const schema = value({ type: "integer", minimum: least, maximum: most }, (input) =>
    readInteger(input, least, most, units),
  );
  return reading(schema, { wantsSpelling: hasAmbiguousMark });
}

export function byteSize(least: number, most: number) {
  const schema = value({ type: ["integer", "string"], minimum: least, maximum: most }, (input) =>
    readInteger(input, least, most, BYTE_UNITS),
  );
  return reading(schema, { wantsSpelling: hasAmbiguousMark });
}

/**
 * A time, which is read into milliseconds. A bare number under `slipBelowMs` is too short to be meant as milliseconds,
 * so it gets a hint.
 */
export function time(least = 0, { slipBelowMs = 0 } = {}) {
  const jsonSchema = {
    type: ["number", "string"],
    minimum: least,
    maximum: LIMITS.timeMs,
    pattern: "^[0-9.]+( ?[a-zµ]+( ?[0-9.]+ ?[a-zµ]+)*)?$",
  };
  const schema = value(jsonSchema, (input) => {
    const ms = readTime(input);
    if (ms >= least && ms <= LIMITS.timeMs) return ms;
    throw new Refusal(`is not a time from ${least} ms to 24 days. Write it like 50ms, 1.5s or 1m30s.`);
  });
  return reading(schema, {
    hint(input) {
      const ms = bareNumber(input);
      if (!(ms > 0 && ms < slipBelowMs)) return undefined;
      return `${ms} is read as ${ms} ms, since a time with no unit is in milliseconds. Write ${ms}s for seconds, or ${ms}ms.`;
    },
  });
}

/** Returns NaN unless the input is a number with no unit. */
function bareNumber(input: unknown): number {
  if (typeof input === "number") return input;
  return typeof input === "string" && input.length <= LONGEST_QUANTITY ? readDigits(input.trim()) : Number.NaN;
}

export const probability = () =>
  value({ type: ["number", "string"], minimum: 0, maximum: 1, pattern: "^[0-9.]+ ?%?$" }, (input) => {
    const share = readQuantity(input, SHARE_UNITS);
    if (share >= 0 && share <= 1) return share;
    throw new Refusal("is not a share from 0 to 1. Write it like 0.2 or 20%.");
  });

const isOff = (input: unknown) =>
  input === false || (typeof input === "string" && /^(off|none|unlimited)$/i.test(input));

/** A point before three digits is the decimal mark, but in a rate or a bandwidth it may have been meant otherwise. */
const POINT_MAY_GROUP: Reading = {
  wantsSpelling: hasAmbiguousMark,
  hint(input) {
    const quantity = typeof input === "string" ? splitQuantity(input.trim()) : undefined;
    if (!quantity || ambiguousMark(quantity.digits) !== ".") return undefined;
    const { digits } = quantity;
    return `${digits} is read as ${readDigits(digits)}. If the point marks thousands, write ${readThousands(digits)}.`;
  },
};

/** A number of transactions a second. `off` is read as `undefined`. */
export function perSecond(most: number) {
  const schema = value({ type: ["number", "string"], exclusiveMinimum: 0, maximum: most }, (input) => {
    if (isOff(input)) return undefined;
    const rate = readRate(input);
    if (rate > 0 && rate <= most) return rate;
    throw new Refusal(`is not a rate above 0 and up to ${most} a second. Write it like 5000, or off.`);
  });
  return reading(schema, POINT_MAY_GROUP);
}

/** A rate that may be 0, which `off` also means. */
export function perSecondOrZero(most: number) {
  const schema = value({ type: ["number", "string"], minimum: 0, maximum: most }, (input) => {
    const rate = isOff(input) ? 0 : readRate(input);
    if (rate >= 0 && rate <= most) return rate;
    throw new Refusal(`is not a rate from 0 to ${most} a second. Write it like 5000, or 0 to stop.`);
  });
  return reading(schema, POINT_MAY_GROUP);
}

/** A bandwidth, which is read into bytes a second. `none` is read as `undefined`. */
export function bandwidth() {
  const schema = value({ type: ["number", "string"], minimum: 1 }, (input) => {
    if (isOff(input)) return undefined;
    const bytes = readBandwidth(input);
    if (bytes >= 1 && Number.isFinite(bytes)) return bytes;
    throw new Refusal("is not a bandwidth. Write it like 100Mbit or 10MB, for one second.");
  });
  return reading(schema, POINT_MAY_GROUP);
}

export const boolean = () =>
  value({ type: "boolean" }, (input) => {
    if (/^(true|yes|on)$/i.test(String(input))) return true;
    if (/^(false|no|off)$/i.test(String(input))) return false;
    throw new Refusal("is neither true nor false. Use one of those.");
  });

export function text() {
  const schema = value({ type: "string" }, (input) => {
    if (typeof input === "number" || (typeof input === "string" && input !== "")) return String(input);
    throw new Refusal("is not text. Give some, or leave the key out.");
  });
  return reading(schema, { wantsSpelling: () => true });
}

export function readChoice<Name extends string>(input: unknown, names: readonly Name[]): Name {
  const given = typeof input === "string" ? input : "";
  const name = matchName(given, names);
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
