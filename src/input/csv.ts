import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../base/errors.js";

export interface Row {
  /** Each cell is trimmed, and empty cells at the end of the row are dropped. */
  readonly cells: readonly string[];
  readonly line: number;
}

const DELIMITERS = [";", "\t", "|", ","];

export const isFigure = (cell = "") => /^[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)? *(ms)?$/i.test(cell);
export const filled = ({ cells }: Row) => cells.filter(Boolean).length;
export const hasFigure = (row: Row) => filled(row) > 1 && row.cells.some(isFigure);

/**
 * Splits a table into its rows that are not empty. The delimiter is the one that gives the most rows with figures. The
 * comma loses a tie, because it may be a decimal mark.
 */
export function splitCsv(text: string, source: string): { rows: Row[]; delimiter: string } {
  let best: { rows: Row[]; delimiter: string; score: number } | undefined;
  let failure = "";
  for (const delimiter of DELIMITERS.filter((candidate) => candidate === "," || text.includes(candidate))) {
    const rows: Row[] = [];
    const keep = (record: string[], { lines }: { lines: number }) => {
      const cells = record.map((cell) => cell.normalize("NFKC").trim());
      if (cells.some(Boolean)) rows.push({ cells: cells.slice(0, cells.findLastIndex(Boolean) + 1), line: lines });
      return undefined;
    };
    try {
      parse(text, {
        delimiter,
        trim: true,
        relax_column_count: true,
        relax_quotes: true,
        comment: "# ",
        comment_no_infix: true,
        on_record: keep,
      });
    } catch (error) {
      failure = messageOf(error);
      continue;
    }
    const score = rows.filter(hasFigure).length;
    if (!best || score > best.score) best = { rows, delimiter, score };
  }
  if (!best) throw new InputError(`${source}: ${failure.split("\n")[0]}. Mend the quotes there.`);
  return best;
}
