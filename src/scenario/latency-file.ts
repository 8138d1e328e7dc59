import { InputError } from "../base/errors.js";
import { parseDocument } from "../input/document.js";
import { ambiguousMark, readDigits, readThousands, scaled, splitQuantity } from "../input/numbers.js";
import { fold, quote } from "../input/suggest.js";
import { readText, type Warn } from "../input/text.js";
import { type Cell, csvFigures, type LatencyFigures } from "./latency-csv.js";
import { misspeltRegions } from "./latency-typos.js";
import { describeMeasure, type Measure, measureInHeading, measureInNote, unitMsOf } from "./latency-units.js";
import { type LatencyTable, regionName } from "./regions.js";

const MOST_ROUND_TRIP_MS = 600_000;
const NO_FIGURE = /^(|-|–|—|#?n\/?a|null|none|nan)$/i;

/** Reads the round trips between regions from a CSV table, or from JSON shaped `{ "data": { from: { to: ms } } }`. */
export async function readLatencyFile(path: string, warn?: Warn): Promise<LatencyTable> {
  const text = readText(path, warn);
  const structured = /\.(json[c5]?|ya?ml)$/i.test(path) || /^\s*(\{|\/[/*])/.test(text);
  const figures = structured ? jsonFigures(await parseDocument(text, path), path) : csvFigures(text, path);
  const refuse = ({ from, to, line }: Cell, message: string) =>
    new InputError(`${path}${line ? `, line ${line}` : `: ${quote(from)} to ${quote(to)}`}: ${message}`);

  const noted = measureInNotes(figures.notes);
  const marks = marksIn(figures);
  const table: LatencyTable = new Map();
  let changedByNotes: Measure | undefined;
  for (const cell of figures.cells()) {
    const { from, to, written } = cell;
    if (written === null || (typeof written === "string" && NO_FIGURE.test(written.trim()))) continue;
    if (!from || !to) throw refuse(cell, `${quote(written)} has no region name. Name its row and its column.`);
    const figure = readFigure(written, marks);
    if (figure === "ambiguous") {
      const mend = "Use one decimal mark throughout, and no thousands separator.";
      throw refuse(cell, `${quote(written)} is ambiguous, as its mark may be for decimals or thousands. ${mend}`);
    }
    const stated = { ...cell.measure, ...figure.measure };
    const measure = { ...noted, ...stated };
    if (roundTripFactor(measure) !== roundTripFactor(stated)) changedByNotes = measure;
    const ms = scaled(figure.number, roundTripFactor(measure));
    if (!(ms >= 0 && ms <= MOST_ROUND_TRIP_MS)) {
      throw refuse(
        cell,
        `${quote(written)} is not a round trip from 0 to ${MOST_ROUND_TRIP_MS} ms. Write it like 69.6.`,
      );
    }
    const row = table.get(from) ?? new Map<string, number>();
    if ((row.get(to) ?? ms) !== ms) throw refuse(cell, `${quote(from)} to ${quote(to)} has two figures. Keep one.`);
    table.set(from, row.set(to, ms));
    if (!table.has(to)) table.set(to, new Map());
  }
  if (table.size === 0) throw new InputError(`${path} has no figures. Give round-trip ms between regions.`);

  // Prose is easier to misunderstand than a heading, so the user is told what was made of it.
  if (changedByNotes) {
    warn?.(`${path}: following its title or notes, it was read as ${describeMeasure(changedByNotes)}.`);
  }
  for (const warning of misspeltRegions(table)) warn?.(`${path}: ${warning}`);
  return table;
}

function roundTripFactor({ unitMs = 1, oneWay }: Measure): number {
  return oneWay ? 2 * unitMs : unitMs;
}

/** Where notes disagree, the first counts. */
function measureInNotes(notes: readonly string[]): Measure {
  let measure: Measure = {};
  for (const note of notes) measure = { ...measureInNote(note), ...measure };
  return measure;
}

function jsonFigures(document: unknown, path: string): LatencyFigures {
  const entries = (value: unknown, where: string) => {
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return Object.entries(value);
    throw new InputError(
      `${where}: ${quote(value)} is not a map of regions. Use the shape { "data": { "from": { "to": ms } } }.`,
    );
  };
  const top = entries(document, path);
  const data = top.find(([key]) => fold(key) === "data")?.[1];
  // Beside `data` there may be keys that describe it, such as `unit`, and those may be grouped under another key.
  const beside = data === undefined ? [] : top.filter(([key]) => fold(key) !== "data");
  const described = beside.flatMap((entry) => (isMap(entry[1]) ? Object.entries(entry[1]) : [entry]));
  const unit = described.find(([key]) => /^units?$/i.test(key))?.[1];
  const measure = typeof unit === "string" ? measureInHeading(unit) : {};
  const notes = described.flatMap(([key, value]) => {
    if (value === true) return [key];
    return typeof value === "string" ? [value] : [];
  });
  const rows = entries(data ?? document, path);
  return {
    notes,
    *cells() {
      for (const [sender, row] of rows) {
        const from = regionName(sender);
        for (const [to, written] of entries(row, `${path}: ${quote(sender)}`)) {
          yield { from, to: regionName(to), written, measure };
        }
      }
    },
  };
}

function isMap(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** What a table's unambiguous figures show its marks to mean. */
interface Marks {
  readonly decimal: Set<string>;
  readonly thousands: Set<string>;
}

function marksIn({ cells, delimiter }: LatencyFigures): Marks {
  const decimal = new Set<string>();
  const thousands = new Set<string>();
  let hasPoint = false;
  for (const { written } of cells()) {
    if (typeof written === "number" && !Number.isInteger(written)) decimal.add(".");
    if (typeof written !== "string" || !/[.,]/.test(written)) continue;
    const digits = splitQuantity(written.trim())?.digits ?? "";
    hasPoint ||= digits.includes(".");
    const [first, ...later] = digits.match(/[.,]/g) ?? [];
    if (first === undefined || ambiguousMark(digits)) continue;
    if (later.length === 0) decimal.add(first);
    else {
      // Only a thousands separator can be followed by another mark.
      thousands.add(first);
      decimal.add(first === "," ? "." : ",");
    }
  }
  // Semicolons are what spreadsheets write where the comma marks decimals.
  if (decimal.size === 0 && delimiter === ";" && !hasPoint) decimal.add(",");
  return { decimal, thousands };
}

/** Reads a figure and the unit that it carries itself. The number is NaN if the cell holds anything else. */
function readFigure(
  written: unknown,
  { decimal, thousands }: Marks,
): { number: number; measure?: Measure } | "ambiguous" {
  if (typeof written === "number") return { number: written };
  const quantity = typeof written === "string" ? splitQuantity(written.trim()) : undefined;
  const unitMs = quantity && unitMsOf(quantity.unit);
  if (!quantity || (quantity.unit !== "" && unitMs === undefined)) return { number: Number.NaN };
  const { digits } = quantity;
  const measure = unitMs === undefined ? {} : { unitMs };

  const mark = ambiguousMark(digits);
  if (mark === undefined) return { number: readDigits(digits), measure };
  const otherIsDecimal = decimal.has(mark === "," ? "." : ",");
  // Beside decimal commas alone, 1.234 may still be a figure that was pasted from elsewhere.
  const separatesThousands = otherIsDecimal && !decimal.has(mark) && (mark === "," || thousands.has(mark));
  if (separatesThousands) return { number: readThousands(digits), measure };
  if (otherIsDecimal || (mark === "," && !decimal.has(mark))) return "ambiguous";
  return { number: readDigits(digits), measure };
}
