import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { splitQuantity } from "./numbers.js";
import { TIME_UNITS } from "./units.js";

export interface Row {
  /** Each cell is trimmed, and empty cells at the end of the row are dropped. */
  readonly cells: readonly string[];
  readonly line: number;
}

const COMMENT = "# ";
const DELIMITERS = [";", "\t", "|", ","];
/** The delimiter is chosen from about this much of the start of a table, so that a large one is parsed only once. */
const SAMPLE_LENGTH = 2 ** 16;

/** Whether a cell holds a number, with or without a unit of time. */
export function isFigure(cell = ""): boolean {
  const unit = splitQuantity(cell)?.unit;
  return unit !== undefined && (unit === "" || TIME_UNITS.has(unit.toLowerCase()));
}

export const filled = ({ cells }: Row) => cells.filter(Boolean).length;
export const hasFigure = (row: Row) => filled(row) > 1 && row.cells.some(isFigure);

/**
 * Splits a table into its rows that are not empty. The delimiter is the one that gives the most rows with figures. The
 * comma loses a tie, because it may be a decimal mark.
 */
export function splitCsv(text: string, source: string): { rows: Row[]; delimiter: string } {
  if (countLines(text.trimEnd()) > LIMITS.tableLines) {
    throw new InputError(`${source} is over the limit of ${LIMITS.tableLines} lines. Keep the regions that you use.`);
  }
  const sample = sampleOf(text);
  let best = { delimiter: ",", score: -1 };
  for (const delimiter of DELIMITERS.filter((candidate) => candidate === "," || sample.includes(candidate))) {
    try {
      const score = parseRows(sample, delimiter).filter(hasFigure).length;
      if (score > best.score) best = { delimiter, score };
    } catch {
      // Quotes that are wrong for one delimiter may be right for another.
    }
  }
  try {
    return { rows: parseRows(text, best.delimiter), delimiter: best.delimiter };
  } catch (error) {
    throw new InputError(`${source}: ${messageOf(error).split("\n")[0]?.slice(0, 200)}. Mend the quotes there.`);
  }
}

/** The sample is made of whole lines, and it reaches past a header that is longer than the sample itself. */
function sampleOf(text: string): string {
  const lineEnd = text.indexOf("\n", SAMPLE_LENGTH);
  const end = lineEnd < 0 ? -1 : text.indexOf("\n", lineEnd + SAMPLE_LENGTH);
  return end < 0 ? text : text.slice(0, end);
}

function parseRows(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  const keep = (record: readonly string[], line: number) => {
    const cells = record.map((cell) => cell.normalize("NFKC").trim());
    const width = cells.findLastIndex(Boolean) + 1;
    if (width > 0) rows.push({ cells: cells.slice(0, width), line });
  };
  // The library builds an error for each row that is not as wide as the first, which makes a table under a title many
  // times slower to read. Text with no quotes needs no parser.
  if (!text.includes('"')) {
    for (const [index, line] of text.split("\n").entries()) {
      if (!line.trimStart().startsWith(COMMENT)) keep(line.split(delimiter), index + 1);
    }
    return rows;
  }
  parse(text, {
    delimiter,
    record_delimiter: "\n",
    trim: true,
    skip_empty_lines: true,
    relax_column_count: true,
    relax_quotes: true,
    comment: COMMENT,
    comment_no_infix: true,
    on_record: (record: string[], { lines }) => void keep(record, lines),
  });
  return rows;
}

function countLines(text: string): number {
  let lines = 1;
  for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) lines++;
  return lines;
}
