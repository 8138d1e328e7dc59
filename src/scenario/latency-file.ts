import { InputError } from "../base/errors.js";
import { parseDocument } from "../input/document.js";
import { quote } from "../input/suggest.js";
import { readText } from "../input/text.js";
import { type Cell, csvCells } from "./latency-csv.js";
import { type LatencyTable, regionName } from "./regions.js";

const MOST_ROUND_TRIP_MS = 600_000;

/** Reads round-trip milliseconds from a CSV table, or from JSON shaped `{ "data": { from: { to: ms } } }`. */
export async function readLatencyFile(path: string): Promise<LatencyTable> {
  const text = readText(path);
  const structured = /\.(json|ya?ml)$/i.test(path) || text.trimStart().startsWith("{");
  const { cells, delimiter } = structured
    ? { cells: jsonCells(await parseDocument(text, path), path), delimiter: "" }
    : csvCells(text, path);

  const given = cells.filter(
    ({ written }) => written !== null && !/^(|-|–|—|#?n\/?a|null|none|nan)$/i.test(String(written).trim()),
  );
  refuseAmbiguousCommas(given, delimiter);
  const table: LatencyTable = new Map();
  for (const { from, to, written, where } of given) {
    const [source, target] = [regionName(from), regionName(to)];
    if (!source || !target) {
      throw new InputError(`${where}: ${quote(written)} has no region name. Name its row and its column.`);
    }
    const ms = readFigure(written);
    if (!(ms >= 0 && ms <= MOST_ROUND_TRIP_MS)) {
      throw new InputError(
        `${where}: ${quote(written)} is not a round trip from 0 to ${MOST_ROUND_TRIP_MS} ms. Write it like 69.6.`,
      );
    }
    const row = table.get(source) ?? new Map<string, number>();
    if ((row.get(target) ?? ms) !== ms) {
      throw new InputError(`${where}: ${quote(source)} to ${quote(target)} has two figures. Keep one.`);
    }
    table.set(source, row.set(target, ms));
    if (!table.has(target)) table.set(target, new Map());
  }
  if (table.size === 0) throw new InputError(`${path} has no figures. Give round-trip ms between regions.`);
  return table;
}

function jsonCells(document: unknown, path: string): Cell[] {
  const entries = (value: unknown, where: string) => {
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return Object.entries(value);
    throw new InputError(
      `${where}: ${quote(value)} is not a map of regions. Use the shape { "data": { "from": { "to": ms } } }.`,
    );
  };
  const data = entries(document, path).find(([key]) => key.trim().toLowerCase() === "data")?.[1] ?? document;
  return entries(data, path).flatMap(([from, row]) =>
    entries(row, `${path}: ${quote(from)}`).map(([to, written]) => ({
      from,
      to,
      written,
      where: `${path}: ${quote(from)} to ${quote(to)}`,
    })),
  );
}

function readFigure(written: unknown): number {
  if (typeof written !== "string") return typeof written === "number" ? written : Number.NaN;
  const digits = written.trim().replace(/ *ms$/i, "").replace(",", ".");
  return /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(digits) ? Number(digits) : Number.NaN;
}

/** `1,234` has a decimal comma if the rest of the file says so: by semicolons, or by a figure such as `5,5`. */
function refuseAmbiguousCommas(cells: readonly Cell[], delimiter: string): void {
  const matching = (pattern: RegExp) => cells.find(({ written }) => pattern.test(String(written).trim()));
  const doubtfulComma = matching(/^[1-9]\d{0,2},\d{3}(?!\d)/);
  const sureComma = matching(/^0,|,(\d{1,2}|\d{4,})(?!\d)/);
  const doubtful =
    doubtfulComma && (matching(/\./) || !(sureComma || delimiter === ";"))
      ? doubtfulComma
      : sureComma && matching(/^[1-9]\d{0,2}\.\d{3}(?!\d)/);
  if (!doubtful) return;
  const mend = "Use one decimal mark throughout, and no thousands separator.";
  throw new InputError(
    `${doubtful.where}: ${quote(doubtful.written)} is ambiguous, as its mark may be for decimals or thousands. ${mend}`,
  );
}
