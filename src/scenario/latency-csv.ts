import { InputError } from "../base/errors.js";
import { filled, hasFigure, isFigure, type Row, splitCsv } from "../input/csv.js";
import { quote } from "../input/suggest.js";
import { type Measure, measureInCorner, measureInHeading, splitUnit, unitMsOf, wordsOf } from "./latency-units.js";
import { regionName } from "./regions.js";

/** One figure of a latency file, still as written. Its regions are named as `regionName` gives them. */
export interface Cell {
  readonly from: string;
  readonly to: string;
  readonly written: unknown;
  /** What the figure's own headings say that it measures. */
  readonly measure: Measure;
  /** A figure in JSON has no line, and is known by its keys. */
  readonly line?: number;
}

export interface LatencyFigures {
  /** A large table has millions of cells, so they are made as they are needed. */
  cells(): Iterable<Cell>;
  /** The titles, comments and notes around the figures. */
  readonly notes: readonly string[];
  readonly delimiter?: string;
}

const FROM = /^(from|source|src|origin|sender)\b/;
const TO = /^(to|target|destination|dest|dst|receiver)\b/;
/** Among several columns of figures, the first of these that matches exactly one heading picks it. */
const FIGURE_HEADINGS = [
  /\b(rtt|ms|latency|round|ping|p50|median)\b/,
  /\b(rtt|round ?trip)\b/,
  /\b(latency|ping|delay|one ?way|owd)\b/,
];
const SUMMARY = /^(total|sum|average|mean)$/i;

/** A table's rows, sorted by what they hold, and its columns likewise. */
interface Layout {
  readonly source: string;
  readonly header: Row | undefined;
  /** A row under the header that gives each column's unit. */
  readonly unitRow: Row | undefined;
  readonly body: readonly Row[];
  /** The columns that have a figure in some row. */
  readonly figures: readonly number[];
  /** The columns that have a name in every row. */
  readonly labels: readonly number[];
}

/**
 * Reads a square table with region names along both sides, or rows of from, to and a figure. Totals and columns of
 * remarks are passed over.
 */
export function csvFigures(text: string, source: string): LatencyFigures {
  const { rows, delimiter } = splitCsv(text, source);
  const header = headerOf(rows);
  const headerText = String(header?.cells);
  const headerIndex = header ? rows.indexOf(header) : -1;
  const below = rows.slice(headerIndex + 1);
  const isData = (row: Row) =>
    filled(row) > 1 &&
    String(row.cells) !== headerText &&
    !row.cells.some((cell) => SUMMARY.test(cell)) &&
    !holdsOnlyUnits(row);
  const body = below.filter(isData);
  const unitRow = below.find((row) => holdsOnlyUnits(row) && row.cells.some((cell) => unitIn(cell) !== undefined));
  const layout: Layout = { source, header, unitRow, body, ...classifyColumns(body, source) };

  const prose = [...rows.slice(0, Math.max(0, headerIndex)), ...below.filter((row) => filled(row) === 1)];
  const comments = text.match(/^# .*/gm) ?? [];
  const notes = [...comments, ...prose.map(({ cells }) => cells.join(", "))];
  return { cells: listCells(layout) ?? squareCells(layout), notes, delimiter };
}

/** Finds the widest row of names before the figures begin. A title may hold a figure too, but it is narrower. */
function headerOf(rows: readonly Row[]): Row | undefined {
  const widest = rows.reduce((most, row) => Math.max(most, hasFigure(row) ? filled(row) : 0), 0);
  let header: Row | undefined;
  let headerWidth = 0;
  for (const row of rows) {
    if (hasFigure(row)) {
      if (filled(row) === widest || (headerWidth >= widest - 1 && headerWidth > 1)) break;
    } else if (filled(row) > headerWidth && !(header && holdsOnlyUnits(row))) {
      header = row;
      headerWidth = filled(row);
    }
  }
  return header;
}

/** Reads a cell such as `ms` or `(us)`. */
function unitIn(cell = ""): number | undefined {
  return unitMsOf(cell.replace(/^[[(]|[\])]$/g, ""));
}

/** True for a row of units, and for the rule under the header of a Markdown table. */
function holdsOnlyUnits({ cells }: Row): boolean {
  return cells.every((cell) => /^:?-*:?$|^units?$/i.test(cell) || unitIn(cell) !== undefined);
}

function classifyColumns(body: readonly Row[], source: string): Pick<Layout, "figures" | "labels"> {
  const columns: { hasFigure: boolean; names: number }[] = [];
  for (const { cells } of body) {
    for (const [index, cell] of cells.entries()) {
      columns[index] ??= { hasFigure: false, names: 0 };
      const column = columns[index];
      column.hasFigure ||= isFigure(cell);
      if (!column.hasFigure && /\p{L}/u.test(cell)) column.names++;
    }
  }
  const indexes = [...columns.keys()];
  const figures = indexes.filter((index) => columns[index]?.hasFigure);
  const labels = indexes.filter((index) => !columns[index]?.hasFigure && columns[index]?.names === body.length);
  if (figures.length > 0 && labels.length > 0) return { figures, labels };
  const lack = figures.length === 0 ? "has no figures" : "has no column with a region's name in every row";
  throw new InputError(
    `${source} ${lack}. Give a table of round-trip ms, with regions along the top and down the side.`,
  );
}

function withUnit(measure: Measure, cell: string | undefined): Measure {
  const unitMs = unitIn(cell);
  return unitMs === undefined ? measure : { ...measure, unitMs };
}

/** Reads a table with one row for each pair of regions. Returns `undefined` if the table is not of that kind. */
function listCells({ source, header, unitRow, body, figures, labels }: Layout): (() => Iterable<Cell>) | undefined {
  const headings = header?.cells.map(wordsOf) ?? [];
  const named = (pattern: RegExp, among: readonly number[]) =>
    among.filter((column) => pattern.test(headings[column] ?? ""));
  const [namedTo] = named(TO, labels);
  const unnamedList = labels.length === 2 && figures.length === 1 && body.length > 1;
  if (namedTo === undefined && !unnamedList) return undefined;

  const candidates = [figures, ...FIGURE_HEADINGS.map((pattern) => named(pattern, figures))];
  const figure = candidates.find((columns) => columns.length === 1)?.[0];
  if (figure === undefined) throw new InputError(`${source} has several columns of figures. Keep one, named rtt.`);
  const from = named(FROM, labels)[0] ?? labels.find((column) => column !== namedTo) ?? 0;
  const to = namedTo ?? labels.find((column) => column !== from) ?? 0;
  const unitColumn = headings.findIndex((heading) => /^units?$/.test(heading));
  const measure = withUnit(measureInHeading(header?.cells[figure] ?? ""), unitRow?.cells[figure]);
  return function* () {
    for (const { cells, line } of body) {
      yield {
        from: regionName(cells[from] ?? ""),
        to: regionName(cells[to] ?? ""),
        written: cells[figure] ?? "",
        measure: withUnit(measure, cells[unitColumn]),
        line,
      };
    }
  };
}

/** Reads a table with the senders down the side and the receivers along the top. */
function squareCells({ source, header, unitRow, body, figures, labels }: Layout): () => Iterable<Cell> {
  if (!header) throw new InputError(`${source}: the header row is missing. Name the regions along the top.`);
  const headings = header.cells.map((written) => {
    const { region, measure } = splitUnit(written);
    return { written, name: regionName(region), measure };
  });
  const alongTop = new Set(headings.map(({ name }) => name));
  const senderIn = ({ cells }: Row, column: number) => regionName(splitUnit(cells[column] ?? "").region);
  const side = labels.find((column) => body.some((row) => alongTop.has(senderIn(row, column))));
  if (side === undefined) {
    throw new InputError(
      `${source}, line ${header.line}: no region in the header has a row. Use the same names on both sides.`,
    );
  }
  const senders = new Set(body.map((row) => senderIn(row, side)));
  // Some tools leave the corner cell out.
  if (senders.has(headings[side]?.name ?? "")) headings.splice(side, 0, { written: "", name: "", measure: {} });
  const long = body.find(({ cells }) => cells.length > headings.length && isFigure(cells.at(-1)));
  if (long) {
    const counts = `has ${long.cells.length - side - 1} figures for ${headings.length - side - 1} regions`;
    throw new InputError(
      `${source}, line ${long.line}: ${quote(long.cells[side])} ${counts}. With decimal commas, separate the cells with semicolons.`,
    );
  }

  // A column of row numbers has no name, and one that bears a region's name is read even if it holds no figure.
  const withFigures = new Set(figures);
  const isRead = (column: number, name: string) =>
    withFigures.has(column) ? name !== "" || column > side : senders.has(name);
  const corner = measureInCorner(headings[side]?.written ?? "");
  const measures = headings.map(({ measure }, column) => withUnit({ ...corner, ...measure }, unitRow?.cells[column]));
  return function* () {
    for (const row of body) {
      const from = senderIn(row, side);
      for (const [column, written] of row.cells.entries()) {
        const to = headings[column]?.name ?? "";
        if (isRead(column, to)) yield { from, to, written, measure: measures[column] ?? corner, line: row.line };
      }
    }
  };
}
