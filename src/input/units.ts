/** The units that a value may carry. */
import { LONGEST_QUANTITY, Refusal, readQuantity, splitQuantity, type Units, units } from "./numbers.js";

/** In milliseconds. */
export const TIME_UNITS = units(
  [1e-6, "ns nsec nanos nanosecond nanoseconds"],
  [1e-3, "us μs usec usecs μsec micros microsecond microseconds"],
  [1, "ms msec msecs millis millisecond milliseconds"],
  [1e3, "s sec secs second seconds"],
  [60e3, "m min mins minute minutes"],
  [3600e3, "h hr hrs hour hours"],
  [86_400e3, "d day days"],
);

export const SHARE_UNITS = units([0.01, "% percent"]);

/** Every prefix before every name, such as `k` before `bit`. */
function prefixed(prefixes: Units, names: Units): Units {
  return new Map(
    [...prefixes].flatMap(([prefix, multiple]) =>
      [...names].map(([name, factor]) => [prefix + name, multiple * factor] as const),
    ),
  );
}

const COUNT_PREFIXES = units([1, ""], [1e3, "k thousand"], [1e6, "m million"]);
const SIZE_PREFIXES = units(
  [1, ""],
  [1e3, "k kilo"],
  [1e6, "m mega"],
  [1e9, "g giga"],
  [2 ** 10, "ki kibi"],
  [2 ** 20, "mi mebi"],
  [2 ** 30, "gi gibi"],
);

/** The units of a count such as `1.5k` or `100 txs`. `nouns` are the words for what is counted, separated by spaces. */
export function countUnits(nouns: string): Units {
  return prefixed(COUNT_PREFIXES, units([1, ""], [1, nouns]));
}

export const TRANSACTIONS = "tx txs txn txns transaction transactions";
export const BYTE_UNITS = prefixed(SIZE_PREFIXES, units([1, "b byte bytes"]));
const BANDWIDTH_UNITS = new Map([...BYTE_UNITS, ...prefixed(SIZE_PREFIXES, units([1 / 8, "bit bits"]))]);
const RATE_UNITS = countUnits(`tps ${TRANSACTIONS}`);
const PER_SECOND = /(\/|per) *(s|sec|second)$/i;

/** Reads a time such as `1.5s`, `2 seconds` or `1m30s` into milliseconds. Returns NaN for anything else. */
export function readTime(input: unknown): number {
  if (typeof input !== "string" || input.length > LONGEST_QUANTITY) return readQuantity(input, TIME_UNITS);
  // A further term starts with a digit after a unit. The `e` of an exponent is no unit, since it follows a digit.
  const terms = input.split(/(?<=\p{L})(?<![\d.]e) *(?:and +)?(?=\d)/iu);
  if (terms.length === 1) return readQuantity(input, TIME_UNITS);
  let totalMs = 0;
  let previousUnitMs = Infinity;
  for (const term of terms) {
    const unitMs = TIME_UNITS.get(splitQuantity(term)?.unit.toLowerCase() ?? "");
    const termMs = readQuantity(term, TIME_UNITS);
    // Each term needs a unit smaller than the one before, so that neither `1m30` nor `1s 2s` is a time.
    if (unitMs === undefined || unitMs >= previousUnitMs || termMs < 0) return Number.NaN;
    totalMs += termMs;
    previousUnitMs = unitMs;
  }
  return totalMs;
}

/** Reads a rate such as `5000`, `5k tx/s` or `1000tps`. Returns NaN for anything else. */
export function readRate(input: unknown): number {
  const perSecond = typeof input === "string" ? input.replace(PER_SECOND, "") : input;
  return readQuantity(perSecond, RATE_UNITS, { count: true });
}

/** Reads a bandwidth such as `100Mbit`, `100 Mb/s` or `10MB` into bytes a second. Returns NaN for anything else. */
export function readBandwidth(input: unknown): number {
  const quantity = typeof input === "string" ? splitQuantity(input) : undefined;
  if (!quantity) return readQuantity(input, BANDWIDTH_UNITS);
  const { digits, unit } = quantity;
  let size = unit.replace(PER_SECOND, "").trim().replace(/Bps$/, "B").replace(/bps$/i, "bit");
  if (/^[kmg]?b$/i.test(size) && size.endsWith("b")) {
    // `Mb/s` is the standard symbol for megabits a second, but people write `10Mb` and `10mb/s` for bytes as well.
    if (!PER_SECOND.test(unit) || /^[mg]/.test(size)) {
      throw new Refusal("is ambiguous: b may mean bits or bytes. Write it like 100Mbit or 10MB.");
    }
    size += "it";
  }
  return readQuantity(digits + size, BANDWIDTH_UNITS, { count: true });
}
