/** What the figures of a latency table measure, according to its headings and notes. */
import { TIME_UNITS } from "../input/units.js";

/** Whatever is left unsaid is taken from a more general statement, and in the end is round-trip milliseconds. */
export interface Measure {
  /** The milliseconds in the figures' unit. */
  readonly unitMs?: number;
  readonly oneWay?: boolean;
}

/** A heading or a note is read no further than this. */
const LONGEST_STATEMENT = 500;
const DIRECTION = /\b(?:(one ?way|1 ?way|owd|half (?:the )?(?:rtt|round ?trip))|rtts?|round ?trips?|two ?way)\b/i;
const LATENCY_WORD = /\b(rtts?|latency|latencies|delays?|way|owd|trips?|pings?|time)\b/;
/**
 * Matches before a word that follows an opening bracket, an underscore, `in`, `unit` or a word such as `latency`. It
 * captures that word and what comes after it. The bracket of a plural such as `region(s)` does not count.
 */
const UNIT_IN_PROSE =
  /(?:(?<!\p{L})\(|\((?!s\))|[[_]|\b(?:in|units?|rtt|latency|delay|way)[ ,:=(]) *(?=(\p{L}+)(?![\p{L}\d_-])(.{0,4}))/giu;

/** A table's figures are never in minutes or longer, and there `min` stands for the minimum. */
export function unitMsOf(word: string): number | undefined {
  const unitMs = TIME_UNITS.get(word.toLowerCase());
  return unitMs !== undefined && unitMs <= 1000 ? unitMs : undefined;
}

/** The words of a heading such as `rtt_us`, `RTT (s)` or `oneWayMs`, in lower case and separated by single spaces. */
export function wordsOf(heading: string): string {
  return heading
    .slice(0, LONGEST_STATEMENT)
    .normalize("NFKC")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim()
    .toLowerCase();
}

/** Reads the heading of a column of figures, in which any word may be the unit. */
export function measureInHeading(heading: string): Measure {
  const words = wordsOf(heading);
  // `US` is the country at the start of a heading, and wherever its capitals stand out.
  const isCountry = /\bUS\b/.test(heading) && /\p{Ll}/u.test(heading);
  const candidates = words
    .split(" ")
    .filter((word, index) => word !== "us" || !(isCountry || (index === 0 && words !== "us")));
  const units = candidates.map(unitMsOf).filter((unitMs) => unitMs !== undefined);
  // Beside `ms`, another unit is about something else, as in `rtt_ms (5 s average)`.
  return measure(units.includes(1) ? 1 : units.at(-1), words);
}

/** The corner of a square table may head the figures, as `rtt_us` does, or the regions, as `US regions` does. */
export function measureInCorner(corner: string): Measure {
  const headsFigures = LATENCY_WORD.test(wordsOf(corner)) || (corner !== "US" && unitMsOf(corner) !== undefined);
  return headsFigures ? measureInHeading(corner) : measureInNote(corner);
}

/** Reads a title or a note. In prose, only a word in one of the usual places for a unit is taken for one. */
export function measureInNote(note: string): Measure {
  const text = note.slice(0, LONGEST_STATEMENT).normalize("NFKC");
  const units = [...text.matchAll(UNIT_IN_PROSE)].map(([, word = "", rest = ""]) => {
    // `us` is the country unless it is in lower case and ends its phrase.
    const isCountry = word.toLowerCase() === "us" && (word !== "us" || !/^ *($|[)\].;])/.test(rest));
    return isCountry ? undefined : unitMsOf(word);
  });
  return measure(
    units.find((unitMs) => unitMs !== undefined),
    wordsOf(text),
  );
}

/** The first direction that is named counts, as in `one-way delay, from the RTT`. */
function measure(unitMs: number | undefined, words: string): Measure {
  const direction = DIRECTION.exec(words);
  return { ...(unitMs !== undefined && { unitMs }), ...(direction && { oneWay: direction[1] !== undefined }) };
}

/** Splits a column's heading such as `east (us)` into the region and the unit. */
export function splitUnit(heading: string): { region: string; measure: Measure } {
  const match = /[([](\p{L}+)[)\]]$/u.exec(heading);
  const unitMs = match && match[1] !== "US" ? unitMsOf(match[1] ?? "") : undefined;
  if (!match || unitMs === undefined) return { region: heading, measure: {} };
  return { region: heading.slice(0, match.index), measure: { unitMs } };
}

export function describeMeasure({ unitMs = 1, oneWay }: Measure): string {
  const unit = [...TIME_UNITS].find(([, ms]) => ms === unitMs)?.[0];
  return `${oneWay ? "one-way delays" : "round trips"} in ${unit}`;
}
