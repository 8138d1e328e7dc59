import type { ScenarioKey } from "../../scenario/schema.js";
import type { BenchResult } from "../../tools/measure/bench.js";
import type { BenchRow } from "../../tools/measure/bench-row.js";
import { describePoint } from "../../tools/measure/point.js";
import type { Spread } from "../../tools/measure/spread.js";
import { barsSvg } from "./bars.js";
import { curvesSvg, wantsLog } from "./curves.js";
import { SERIES_COLOURS } from "./palette.js";

const AXIS_LABELS: Readonly<Record<string, string>> = {
  nodes: "nodes (validators)",
  maxFaulty: "tolerated faults, f (voting power)",
  heights: "length of a run (heights)",
  duration: "length of a run (ms)",
  warmup: "warm-up (ms)",
  poolSize: "pool size (threads)",
  blockTxs: "block size (transactions)",
  txSize: "transaction size (bytes)",
  rate: "offered load (tx/s)",
  mempoolSize: "mempool size (transactions)",
  delay: "one-way delay (ms)",
  jitter: "jitter (ms)",
  loss: "loss (share of messages)",
  duplicate: "duplicates (share of messages)",
  bandwidth: "uplink bandwidth (bytes/s)",
  timeoutPropose: "propose timeout (ms)",
  timeoutPrecommit: "precommit timeout (ms)",
  repairInterval: "repair interval (ms)",
  stallTimeout: "stall timeout (ms)",
  appTimeout: "application timeout (ms)",
  signCost: "cost of signing (ms)",
  verifyCost: "cost of verifying (ms)",
} satisfies Partial<Record<ScenarioKey, string>>;

interface Measure {
  readonly title: string;
  readonly label: string;
  /** Gives `undefined` where the row has no such figure. */
  readonly read: (row: BenchRow) => Spread | undefined;
}

// A run that decided nothing has no latency, and must not look like the quickest.
const ifDecided = (row: BenchRow, latency?: Spread) => (row.latencySamples.blocks > 0 ? latency : undefined);

const MEASURES: readonly Measure[] = [
  { title: "Heights decided", label: "throughput (heights/s)", read: (row) => row.heightsPerSecond },
  { title: "Transactions decided", label: "throughput (tx/s)", read: (row) => row.txPerSecond },
  { title: "Latency of a height", label: "p50 latency (ms)", read: (row) => ifDecided(row, row.latencyP50Ms) },
];

/** Draws a plot for each measure: curves along the numeric key with most values, or bars if there is none. */
export function sweepSvgs({ swept, rows }: BenchResult): string[] {
  const count = (key: string) => new Set(rows.map(({ point }) => point[key])).size;
  const keys = swept.toSorted((a, b) => count(b) - count(a));
  const numeric = keys.find((key) => rows.every(({ point }) => typeof point[key] === "number"));
  const fewest = keys.slice(1).findLast((key) => count(key) <= SERIES_COLOURS.length);
  return MEASURES.filter(({ read }) => rows.some((row) => (read(row)?.max ?? 0) > 0)).map((measure) =>
    numeric ? curvesAlong(numeric, rows, measure) : barsBy(fewest, rows, measure),
  );
}

/** Draws transaction latency against the throughput reached, as the offered load rises. */
export function loadSvgs({ swept, rows }: BenchResult): string[] {
  const loaded = rows.filter(({ latencySamples }) => latencySamples.txs > 0);
  if (!swept.includes("rate") || loaded.length === 0) return [];
  return (["p50", "p99"] as const).map((percentile) => {
    const series = seriesAlong("rate", loaded, ({ txPerSecond, load }) => [
      txPerSecond.median,
      percentile === "p50" ? load?.txLatencyP50Ms : load?.txLatencyP99Ms,
    ]);
    const log = wantsLog(series.flatMap(({ points }) => points.map(({ y }) => y)));
    return curvesSvg({
      title: `Latency of a transaction, ${percentile}`,
      x: { label: "throughput (tx/s)" },
      y: { label: `${percentile} latency (ms)`, log },
      series,
    });
  });
}

function curvesAlong(key: string, rows: readonly BenchRow[], { title, label, read }: Measure): string {
  const log = wantsLog(rows.map(({ point }) => Number(point[key])));
  return curvesSvg({
    title,
    x: { label: AXIS_LABELS[key] ?? key, log },
    y: { label },
    series: seriesAlong(key, rows, (row) => [Number(row.point[key]), read(row)]),
  });
}

/** Makes a series for each combination of the other keys, with its points in the order of `key`. */
function seriesAlong(key: string, rows: readonly BenchRow[], place: (row: BenchRow) => [number, Spread | undefined]) {
  return [...new Set(rows.map((row) => describeWithout(key, row)))].map((name) => ({
    name,
    points: rows
      .filter((row) => describeWithout(key, row) === name)
      .sort((a, b) => Number(a.point[key]) - Number(b.point[key]))
      .map(place)
      .flatMap(([x, spread]) => (spread ? { x, y: spread.median, min: spread.min, max: spread.max } : [])),
  }));
}

function barsBy(seriesKey: string | undefined, rows: readonly BenchRow[], { title, label, read }: Measure): string {
  const bars = rows.flatMap((row) => {
    const spread = read(row);
    if (!spread) return [];
    const group = describeWithout(seriesKey, row) || (row.scenario.name ?? "as given");
    const series = seriesKey && describePoint({ [seriesKey]: row.point[seriesKey] ?? "" });
    return { group, series, value: spread.median, min: spread.min, max: spread.max };
  });
  return barsSvg({ title, label, bars });
}

function describeWithout(key: string | undefined, { point }: BenchRow): string {
  return describePoint(Object.fromEntries(Object.entries(point).filter(([other]) => other !== key)));
}
