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
  // A heading that starts with `us`, such as `US latency`, speaks of the country.
  const candidates = words.replace(/^us /, "").split(" ");
  const units = candidates.map(unitMsOf).filter((unitMs) => unitMs !== undefined);
  return measure(units.at(-1), words);
}

/**
 * Reads a title or a note. In prose a word counts as the unit only in brackets, after `in`, `unit` or a comma, or as
 * the end of a name such as `rtt_us`. `US` in capitals is the country.
 */
export function measureInNote(note: string): Measure {
  const text = note.slice(0, LONGEST_STATEMENT).normalize("NFKC");
  const mentions = text.matchAll(
    /(?:[([,_]|\bin |\bunits?\b[:= ]|\b(?:rtt|latency|way) ) *(?=(\p{L}+)(?![\p{L}\d_-]))/giu,
  );
  const units = [...mentions].map(([, word = ""]) => (word === "US" ? undefined : unitMsOf(word)));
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
