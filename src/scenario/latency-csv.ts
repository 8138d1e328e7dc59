import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../errors.js";
import { quote } from "../input/suggest.js";

/** One figure of a latency file, still as written. */
export interface Cell {
  readonly from: string;
  readonly to: string;
  readonly written: unknown;
  /** The file and the line or key. */
  readonly where: string;
}

interface Row {
  readonly cells: string[];
  readonly line: number;
}

const DELIMITERS = [";", "\t", "|", ","];
const isFigure = (cell = "") => /^[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)? *(ms)?$/i.test(cell);
const hasFigure = (row: Row | undefined) => row?.cells.slice(1).some(isFigure) ?? false;
const filled = ({ cells }: Row) => cells.filter(Boolean).length;

/** Reads a square table with region names along both sides, or rows of from, to and ms. Titles and notes are passed over. */
export function csvCells(text: string, source: string): { cells: Cell[]; delimiter: string } {
  const { rows, delimiter } = split(text, source);
  // The header is the widest row of names that has figures right below it. A title can hold a figure too.
  const heads = rows.filter((row, index) => !hasFigure(row) && hasFigure(rows[index + 1]));
  const header = heads.reduce<Row | undefined>(
    (widest, row) => (widest && filled(widest) >= filled(row) ? widest : row),
    undefined,
  );
  const first = header ? rows.indexOf(header) + 1 : rows.findIndex(hasFigure);
  const where = ({ line }: Row) => `${source}, line ${line}`;
  // A row with one cell is a note.
  const body = rows.slice(first).filter((row) => filled(row) > 1 && String(row.cells) !== String(header?.cells));
  if (first < 0)
    throw new InputError(
      `${source} has no figures. Give a table of round-trip ms, with regions along the top and down the side.`,
    );

  const isList = body.every(({ cells }) => cells.length === 3 && /\p{L}/u.test(cells[1] ?? "") && !isFigure(cells[1]));
  if (isList)
    return {
      delimiter,
      cells: body.map((row) => ({
        from: row.cells[0] ?? "",
        to: row.cells[1] ?? "",
        written: row.cells[2],
        where: where(row),
      })),
    };

  if (!header) throw new InputError(`${source}: the header row is missing. Name the regions along the top.`);
  // Some tools leave the corner cell out.
  const hasCorner = !body.some(({ cells }) => cells[0]?.toLowerCase() === header.cells[0]?.toLowerCase() && cells[0]);
  const columns = header.cells.slice(hasCorner ? 1 : 0);
  const cells = body.flatMap((row) => {
    const [from = "", ...figures] = row.cells;
    if (figures.length > columns.length) {
      const mend = "With decimal commas, separate the cells with semicolons.";
      throw new InputError(
        `${where(row)}: ${quote(from)} has ${figures.length} figures for ${columns.length} regions. ${mend}`,
      );
    }
    return figures.map((written, column) => ({ from, to: columns[column] ?? "", written, where: where(row) }));
  });
  return { cells, delimiter };
}

/** The delimiter is the one that yields the most rows with a figure in them; a tie goes against the comma. */
function split(text: string, source: string): { rows: Row[]; delimiter: string } {
  let best: { rows: Row[]; delimiter: string; score: number } | undefined;
  let failure = "";
  for (const delimiter of DELIMITERS.filter((candidate) => candidate === "," || text.includes(candidate))) {
    const rows: Row[] = [];
    try {
      parse(text, {
        ...{
          delimiter,
          trim: true,
          relax_column_count: true,
          relax_quotes: true,
          comment: "#",
          comment_no_infix: true,
        },
        on_record: (cells: string[], { lines }) =>
          void rows.push({ cells: cells.map((cell) => cell.trim()), line: lines }),
      });
    } catch (error) {
      failure = messageOf(error);
      continue;
    }
    const score = rows.filter(hasFigure).length;
    if (!best || score > best.score) best = { rows, delimiter, score };
  }
  if (!best) throw new InputError(`${source}: ${failure.split("\n")[0]}. Mend the quotes there.`);

  const rows = best.rows.filter((row) => filled(row) > 0);
  // Spreadsheets pad a table with empty columns on either side.
  const margin = rows
    .filter((row) => filled(row) > 1)
    .reduce((least, { cells }) => Math.min(least, cells.findIndex(Boolean)), Infinity);
  const trimmed = rows.map(({ cells, line }) => ({
    line,
    cells: cells.slice(margin, cells.findLastIndex(Boolean) + 1),
  }));
  return { rows: trimmed, delimiter: best.delimiter };
}
