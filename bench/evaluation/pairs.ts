/** Measures a setting under both protocols, and lays such pairs out as tables and plots. */
import { cautionName, withSpread } from "../../src/report/bench-table.js";
import { figure, NO_FIGURE } from "../../src/report/format.js";
import { barsSvg } from "../../src/report/html/bars.js";
import type { Curves } from "../../src/report/html/curves.js";
import type { Grid } from "../../src/report/table.js";
import type { Settings } from "../../src/scenario/schema.js";
import { bench } from "../../src/tools/measure/bench.js";
import type { BenchRow } from "../../src/tools/measure/bench-row.js";
import type { Spread } from "../../src/tools/measure/spread.js";
import { whenQuiet } from "../quiet.js";

export const PROTOCOLS = ["fast", "classic"] as const;

/** How each figure on threads is taken. Times are in milliseconds. */
export interface Method {
  readonly repeats: number;
  readonly warmup: number;
  readonly duration: number;
}

export interface Study {
  readonly svg: string;
  readonly grid: Grid;
  /** A sentence that follows from the table, and so must be written anew with it. */
  readonly finding?: string;
}

/** The results of one variant under each protocol. */
export interface Pair {
  readonly label: string | number;
  readonly fast: BenchRow;
  readonly classic: BenchRow;
}

export type Read = (row: BenchRow) => Spread;
export type Variant = readonly [label: string | number, settings: Settings, forClassic?: Settings];

/** The two protocols of one variant run in turn, so that they see the same machine. */
export async function onThreads(variants: readonly Variant[], { repeats, warmup, duration }: Method): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for (const variant of variants) {
    const cases = casesOf(variant, { warmup, duration });
    const { rows } = await whenQuiet("runs on threads", 1, () => bench(cases, { repeats }));
    pairs.push(pairOf(variant, rows, false));
  }
  return pairs;
}

export async function simulated(variants: readonly Variant[], { mayStall = false } = {}): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for (const variant of variants) {
    const { rows } = await bench(casesOf(variant, {}), { simulate: true, repeats: 1 });
    pairs.push(pairOf(variant, rows, mayStall));
  }
  return pairs;
}

function casesOf([, settings, forClassic]: Variant, defaults: Settings) {
  return PROTOCOLS.map((protocol) => ({
    point: { protocol },
    settings: { blockTxs: 0, ...defaults, ...settings, ...(protocol === "classic" && forClassic), protocol },
  }));
}

function pairOf([label]: Variant, rows: readonly BenchRow[], mayStall: boolean): Pair {
  const [fast, classic] = rows;
  const failed = rows.find(({ outcome }) => outcome !== "ok" && !(mayStall && outcome === "stalled"));
  if (failed || !fast || !classic) throw new Error(`${label}: ${failed?.reason}`);
  return { label, fast, classic };
}

const isMeasured = (row: BenchRow) => row.outcome === "ok" && row.heightsPerSecond.median > 0;

export function cellOf(row: BenchRow, read: Read): string {
  if (!isMeasured(row)) return row.outcome === "ok" ? "no height" : row.outcome;
  const cautions = row.cautions.map(cautionName).join(", ");
  return withSpread(read(row)) + (cautions && ` (${cautions})`);
}

export function ratioOf(row: BenchRow, base: BenchRow, read: Read): string {
  return isMeasured(row) && isMeasured(base) ? (read(row).median / read(base).median).toFixed(2) : NO_FIGURE;
}

export function gridOf(labelHead: string, unit: string, pairs: readonly Pair[], read: Read): Grid {
  return {
    head: [labelHead, `fast, ${unit}`, `classic, ${unit}`, "fast ÷ classic"],
    rows: pairs.map(({ label, fast, classic }) => [
      typeof label === "number" ? figure(label) : label,
      cellOf(fast, read),
      cellOf(classic, read),
      ratioOf(fast, classic, read),
    ]),
    labels: 1,
  };
}

/** Adds a column for each protocol on the right of a grid that has a row for each of `pairs`. */
export function withColumns(
  grid: Grid,
  suffix: string,
  pairs: readonly Pair[],
  cell: (row: BenchRow, protocol: (typeof PROTOCOLS)[number], index: number) => string,
): Grid {
  return {
    head: [...grid.head, ...PROTOCOLS.map((protocol) => protocol + suffix)],
    rows: pairs.map((pair, index) => [
      ...(grid.rows[index] ?? []),
      ...PROTOCOLS.map((protocol) => cell(pair[protocol], protocol, index)),
    ]),
    labels: grid.labels,
  };
}

export function seriesOf(pairs: readonly Pair[], read: Read, suffix = ""): Curves["series"] {
  return PROTOCOLS.map((protocol) => ({
    name: protocol + suffix,
    points: pairs
      .filter((pair) => isMeasured(pair[protocol]))
      .map((pair) => {
        const { median, min, max } = read(pair[protocol]);
        return { x: Number(pair.label), y: median, min, max };
      }),
  }));
}

export function barStudy(title: string, labelHead: string, unit: string, pairs: readonly Pair[], read: Read): Study {
  const bars = pairs.flatMap((pair) =>
    PROTOCOLS.map((protocol) => {
      const { median, min, max } = read(pair[protocol]);
      return { group: String(pair.label), series: protocol, value: median, min, max };
    }),
  );
  return { svg: barsSvg({ title, label: unit, bars }), grid: gridOf(labelHead, unit, pairs, read) };
}
