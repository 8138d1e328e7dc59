import { describeHardware } from "../base/hardware.js";
import { type BenchResult, type BenchRow, describePoint, unitOf } from "../tools/measure/bench.js";
import type { Spread } from "../tools/measure/spread.js";
import { duration, figure, percent, plural, printable } from "./format.js";
import { type Grid, gridText } from "./table.js";

/** Shows the median and, after ±, half the range as a share of it. */
export function withSpread({ median, min, max }: Spread): string {
  return max > min && median > 0 ? `${figure(median)} ±${percent((max - min) / 2 / median)}` : figure(median);
}

const withUnit = (key: string) => (unitOf(key) ? `${key} ${unitOf(key)}` : key);

export function benchGrid({ swept, rows }: BenchResult): Grid {
  const columns: [string, (row: BenchRow) => string | null][] = [
    ["heights/s", (row) => withSpread(row.heightsPerSecond)],
    ["tx/s", (row) => withSpread(row.txPerSecond)],
    ["p50 ms", (row) => withSpread(row.latencyP50Ms)],
    ["p99 ms", (row) => figure(row.latencyP99Ms.median)],
    ["of floor", ({ floorShare }) => floorShare?.median.toFixed(2) ?? null],
    ["tx p50 ms", ({ load }) => load && withSpread(load.txLatencyP50Ms)],
    ["tx p99 ms", ({ load }) => load && figure(load.txLatencyP99Ms.median)],
    ["refused", ({ load }) => load && figure(load.refused.median)],
    ["unfinished", ({ load }) => load && figure(load.unfinished.median)],
    ["outcome", ({ outcome, load }) => (outcome !== "ok" ? outcome : load?.saturated ? "saturated" : null)],
  ];
  const used = columns.filter(([, read]) => rows.some((row) => read(row) !== null));
  return {
    head: [...swept.map(withUnit), ...used.map(([name]) => name)],
    rows: rows.map((row) => [
      ...swept.map((key) => String(row.point[key] ?? "")),
      ...used.map(([, read]) => read(row) ?? ""),
    ]),
    labels: swept.length,
  };
}

/** The sentences under the table, which say how the figures were taken and how to read them. */
export function benchRemarks({ rows, notes, interrupted, simulated }: BenchResult): string[] {
  const [first] = rows;
  if (!first) return ["Interrupted before any run had finished."];
  const { duration: ms, heights, warmup } = first.scenario;
  const length = heights ? plural(heights, "height") : duration(ms ?? 0);
  const remarks = [
    `Median of ${plural(first.repeats, "interleaved run")} of ${length}${warmup > 0 ? `, each after a warm-up of ${duration(warmup)}` : simulated ? "" : ", with no warm-up"}; ± is half the range.`,
  ];
  if (interrupted) remarks.push("Interrupted: some rows have fewer repeats, or are missing.");

  const rateSweeps = new Map<string, BenchRow[]>();
  for (const row of rows) {
    const { rate, ...rest } = row.point;
    if (rate !== undefined) rateSweeps.set(describePoint(rest), [...(rateSweeps.get(describePoint(rest)) ?? []), row]);
    if (row.reason) remarks.push(`${describePoint(row.point) || "The run"}: ${row.outcome}: ${row.reason}`);
  }
  for (const [name, sweep] of rateSweeps) {
    const failed = Math.min(...sweep.map(({ load }) => (load?.saturated ? load.rate : Infinity)));
    const kept = Math.max(0, ...sweep.map(({ load }) => (load && load.rate < failed ? load.rate : 0)));
    if (failed < Infinity)
      remarks.push(`${name ? `${name}: s` : "S"}aturates between ${figure(kept)} and ${figure(failed)} tx/s.`);
  }
  return [...remarks, ...notes];
}

export function benchText(result: BenchResult): string {
  const title = result.simulated ? "SIMULATED, in virtual time" : describeHardware(result.machine);
  return [title, "", gridText(benchGrid(result)), "", ...benchRemarks(result).map(printable)].join("\n");
}
