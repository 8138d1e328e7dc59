import { InputError } from "../base/errors.js";
import { filled, hasFigure, isFigure, type Row, splitCsv } from "../input/csv.js";
import { quote } from "../input/suggest.js";
import { regionName } from "./regions.js";

/** One figure of a latency file, still as written. */
export interface Cell {
  readonly from: string;
  readonly to: string;
  readonly written: unknown;
  /** The file and the line or key. */
  readonly where: string;
}

const FROM = /^(from|source|src|origin)\b/;
const TO = /^(to|target|destination|dest|dst)\b/;
const ROUND_TRIP = /\b(rtt|ms|latency|round|ping|p50|median)\b/;
const SUMMARY = /^(total|sum|average|mean)$/i;

/**
 * Reads a square table with region names along both sides, or rows of from, to and ms. Titles, notes, units, totals and
 * columns of remarks are passed over.
 */
export function csvCells(text: string, source: string): { cells: Cell[]; delimiter: string } {
  const { rows, delimiter } = splitCsv(text, source);
  const header = headerOf(rows);
  const isData = (row: Row) =>
    filled(row) > 1 &&
    String(row.cells) !== String(header?.cells) &&
    !row.cells.some((cell) => SUMMARY.test(cell)) &&
    !row.cells.every((cell) => /^[[(]?(ms|-|)[\])]?$/i.test(cell));
  const body = rows.slice(header ? rows.indexOf(header) + 1 : 0).filter(isData);
  const width = body.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const columns = [...Array(width).keys()];
  const figures = columns.filter((column) => body.some(({ cells }) => isFigure(cells[column])));
  const labels = columns.filter(
    (column) => !figures.includes(column) && body.every(({ cells }) => /\p{L}/u.test(cells[column] ?? "")),
  );
  if (figures.length === 0 || labels.length === 0) {
    const lack = figures.length === 0 ? "has no figures" : "has no column with a region's name in every row";
    throw new InputError(
      `${source} ${lack}. Give a table of round-trip ms, with regions along the top and down the side.`,
    );
  }

  const names = header?.cells.map(regionName) ?? [];
  const cell = ({ cells, line }: Row, from: number, to: string | undefined, figure: number): Cell => ({
    from: cells[from] ?? "",
    to: to ?? "",
    written: cells[figure] ?? "",
    where: `${source}, line ${line}`,
  });
  const named = (pattern: RegExp, among: number[]) => among.filter((column) => pattern.test(names[column] ?? ""));
  const from = named(FROM, labels)[0] ?? labels[0] ?? 0;
  const to = named(TO, labels)[0];
  const unnamedList = labels.length === 2 && figures.length === 1 && body.length > 1;
  if (to !== undefined || unnamedList) {
    const [figure, rival] = figures.length === 1 ? figures : named(ROUND_TRIP, figures);
    if (figure === undefined || rival !== undefined) {
      throw new InputError(`${source} has several columns of figures. Keep one, named rtt.`);
    }
    const target = to ?? labels.find((column) => column !== from) ?? 0;
    const origin = from === target ? (labels.find((column) => column !== target) ?? 0) : from;
    return { delimiter, cells: body.map((row) => cell(row, origin, row.cells[target], figure)) };
  }

  if (!header) throw new InputError(`${source}: the header row is missing. Name the regions along the top.`);
  const isRegion = (column: number) => body.some(({ cells }) => names.includes(regionName(cells[column] ?? "")));
  const side = labels.find(isRegion);
  if (side === undefined) {
    throw new InputError(
      `${source}, line ${header.line}: no region in the header has a row. Use the same names on both sides.`,
    );
  }
  // Some tools leave the corner cell out.
  if (body.some(({ cells }) => regionName(cells[side] ?? "") === names[side])) names.splice(side, 0, "");
  const long = body.find(({ cells }) => cells.length > names.length && isFigure(cells.at(-1)));
  if (long) {
    const counts = `has ${long.cells.length - side - 1} figures for ${names.length - side - 1} regions`;
    throw new InputError(
      `${source}, line ${long.line}: ${quote(long.cells[side])} ${counts}. With decimal commas, separate the cells with semicolons.`,
    );
  }
  // A column of row numbers has no name, and one that bears a region's name is read even if it holds no figure.
  const wanted = columns.filter((column) =>
    figures.includes(column)
      ? names[column] || column > side
      : body.some(({ cells }) => regionName(cells[side] ?? "") === names[column]),
  );
  return { delimiter, cells: body.flatMap((row) => wanted.map((column) => cell(row, side, names[column], column))) };
}

/** Finds the widest row of names before the figures begin. A title may hold a figure too, but it is narrower. */
function headerOf(rows: readonly Row[]): Row | undefined {
  let header: Row | undefined;
  const widest = rows.reduce((most, row) => Math.max(most, hasFigure(row) ? filled(row) : 0), 0);
  for (const row of rows) {
    if (hasFigure(row) && (filled(row) === widest || (header && filled(header) >= widest - 1 && filled(header) > 1))) {
      break;
    }
    if (!hasFigure(row) && (!header || filled(row) > filled(header))) header = row;
  }
  return header;
}
