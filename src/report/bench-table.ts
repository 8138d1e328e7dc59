import { describeHardware } from "../base/hardware.js";
import type { BenchProgress, BenchResult } from "../tools/measure/bench.js";
import type { BenchRow } from "../tools/measure/bench-row.js";
import { CAUTIONS, type Caution } from "../tools/measure/cautions.js";
import { describePoint, unitOf } from "../tools/measure/point.js";
import { MOST_RATE } from "../tools/measure/saturation.js";
import { halfRangeShare, type Spread } from "../tools/measure/spread.js";
import { comparisonGrid, comparisonVerdict } from "./comparison-table.js";
import { duration, figure, NO_FIGURE, percent, plural, printable } from "./format.js";
import { type Grid, gridText } from "./table.js";

export const FLOOR_MEANING =
  "The floor is the heights/s that this machine would reach if all its cores did nothing but the signing and verifying that a height needs.";

/** Shows the median and, after ±, half the range as a share of it. */
export function withSpread(spread: Spread): string {
  const { median, min, max } = spread;
  if (max === min) return figure(median);
  // A share of over 100% would suggest that the figure can be negative.
  const share = halfRangeShare(spread);
  return share < 1 ? `${figure(median)} ±${percent(share)}` : `${figure(median)} (${figure(min)} to ${figure(max)})`;
}

export function cautionName(caution: Caution): string {
  return caution === "overFloor" ? "over floor" : caution;
}

export function describeCaution(caution: Caution): string {
  return `${cautionName(caution)}: ${CAUTIONS[caution]}.`;
}

const withUnit = (key: string) => (unitOf(key) ? `${key} ${unitOf(key)}` : key);
const ifSampled = (samples: number, text: string) => (samples > 0 ? text : NO_FIGURE);

/** A column is left out if it is `null` in every row. */
const COLUMNS: [name: string, read: (row: BenchRow) => string | null][] = [
  ["heights/s", (row) => withSpread(row.heightsPerSecond)],
  ["tx/s", (row) => withSpread(row.txPerSecond)],
  ["p50 ms", (row) => ifSampled(row.latencySamples.blocks, withSpread(row.latencyP50Ms))],
  ["p99 ms", (row) => ifSampled(row.latencySamples.blocks, figure(row.latencyP99Ms.median))],
  ["of floor", ({ floorShare }) => floorShare?.median.toFixed(2) ?? null],
  ["tx p50 ms", ({ load, latencySamples }) => load && ifSampled(latencySamples.txs, withSpread(load.txLatencyP50Ms))],
  [
    "tx p99 ms",
    ({ load, latencySamples }) => load && ifSampled(latencySamples.txs, figure(load.txLatencyP99Ms.median)),
  ],
  ["refused", ({ load }) => load && figure(load.refused.median)],
  ["unfinished", ({ load }) => load && figure(load.unfinished.median)],
  ["outcome", outcomeOf],
  ["caution", ({ cautions }) => cautions.map(cautionName).join(", ") || null],
];

function outcomeOf({ outcome, heightsPerSecond, load }: BenchRow): string | null {
  if (outcome !== "ok") return outcome;
  if (heightsPerSecond.max === 0) return "no height";
  return load?.saturated ? "saturated" : null;
}

export function benchGrid({ swept, rows }: BenchResult): Grid {
  const used = COLUMNS.filter(([, read]) => rows.some((row) => read(row) !== null));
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
export function benchRemarks(result: BenchResult): string[] {
  const { rows, notes, interrupted } = result;
  const [first] = rows;
  if (!first) return ["Interrupted before any run had finished."];
  const remarks = [describeMethod(first, result)];
  if (interrupted) remarks.push("Interrupted: some rows have fewer repeats, or are missing.");
  if (rows.some(({ floorShare }) => floorShare))
    remarks.push(`"Of floor" is heights/s over the floor. ${FLOOR_MEANING}`);
  for (const { point, outcome, reason } of rows) {
    if (reason) remarks.push(`${describePoint(point) || "The run"}: ${outcome}: ${reason}`);
  }
  const warnings = new Set(rows.flatMap((row) => row.warnings));
  return [...remarks, ...saturationRemarks(result), ...notes.filter((note) => !warnings.has(note))];
}

/** Explains each caution in the table, and gives each warning once, with the cases that it is about. */
export function benchWarnings({ rows }: BenchResult): string[] {
  const cautions = [...new Set(rows.flatMap((row) => row.cautions))].map(describeCaution);
  const warnings = [...new Set(rows.flatMap((row) => row.warnings))].map((warning) => {
    const cases = rows.filter((row) => row.warnings.includes(warning)).map(({ point }) => describePoint(point));
    return cases.length === rows.length ? `${warning}.` : `${cases.join("; ")}: ${warning}.`;
  });
  return [...cautions, ...warnings];
}

function describeMethod({ repeats, scenario }: BenchRow, { swept, simulated }: BenchResult): string {
  const { heights, warmup } = scenario;
  const sweptLength = swept.includes("heights") || swept.includes("duration");
  const length = heights ? plural(heights, "height") : duration(scenario.duration ?? 0);
  const runs = plural(repeats, "interleaved run") + (sweptLength ? "" : ` of ${length}`);
  let start = "";
  if (!swept.includes("warmup")) {
    if (warmup > 0) start = `, each after a warm-up of ${duration(warmup)}`;
    else if (!simulated) start = ", with no warm-up";
  }
  return `Median of ${runs}${start}; ± is half the range.`;
}

/** Gives a remark for each group of rows that differ only in their rate. */
function saturationRemarks({ rows, saturate, interrupted }: BenchResult): string[] {
  const sweeps = new Map<string, BenchRow[]>();
  for (const row of rows) {
    const { rate, ...rest } = row.point;
    const name = describePoint(rest);
    if (rate !== undefined) sweeps.set(name, [...(sweeps.get(name) ?? []), row]);
  }
  return [...sweeps].flatMap(([name, sweep]) => {
    const remark = describeSaturation(sweep, saturate && !interrupted);
    if (!remark) return [];
    return name ? `${name}: ${remark}` : remark.charAt(0).toUpperCase() + remark.slice(1);
  });
}

function describeSaturation(sweep: readonly BenchRow[], searched: boolean): string | undefined {
  const rateOf = (row: BenchRow) => row.load?.rate ?? 0;
  const sorted = sweep.filter(({ load }) => load).sort((a, b) => rateOf(a) - rateOf(b));
  const failed = sorted.find(({ load }) => load?.saturated);
  if (!failed) {
    const highest = Math.max(...sorted.map(rateOf));
    if (!searched) return undefined;
    if (highest < MOST_RATE) return `most repeats kept up with every rate tried, up to ${figure(highest)} tx/s.`;
    return `kept up with ${figure(highest)} tx/s, the highest rate that --saturate tries, so the limit was not found.`;
  }
  const kept = sorted[sorted.indexOf(failed) - 1];
  const range = kept ? `between ${figure(rateOf(kept))} and` : "below";
  return `saturates ${range} ${figure(rateOf(failed))} tx/s.${describeLimit(failed)}`;
}

function describeLimit({ load, scenario }: BenchRow): string {
  if (load?.limit === "generate") return " That is the limit of the application's generate, and not of the cluster.";
  if (load?.limit === "blockTxs")
    return ` Blocks were then full at their cap of ${plural(scenario.blockTxs, "transaction")}, so a larger --block-txs may carry more.`;
  if (load?.limit === "mempoolSize")
    return ` The mempool was then full at its cap of ${plural(scenario.mempoolSize, "transaction")}, so a larger --mempool-size may carry more.`;
  return "";
}

export function benchText(result: BenchResult): string {
  const { simulated, machine, comparison } = result;
  const remarks = [...benchRemarks(result), ...benchWarnings(result).map((warning) => `warning: ${warning}`)];
  const parts = [
    simulated ? "SIMULATED, in virtual time" : describeHardware(machine),
    gridText(benchGrid(result)),
    remarks.map(printable).join("\n"),
  ];
  if (comparison) {
    parts.push(
      printable(`Against ${comparison.baseline}`),
      gridText(comparisonGrid(comparison)),
      [...comparison.notes, comparisonVerdict(comparison)].map(printable).join("\n"),
    );
  }
  return parts.join("\n\n");
}

/** The case comes last, because a terminal cuts the end off a long line. */
export function describeProgress({
  point,
  caseNumber,
  cases,
  repeat,
  repeats,
  leftMs,
  searching,
}: BenchProgress): string {
  const parts = [`case ${caseNumber} of ${cases}`, `repeat ${repeat} of ${repeats}`];
  if (leftMs !== undefined) {
    const seconds = Math.max(1, Math.round(leftMs / 1000));
    const time = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
    parts.push(`${searching ? "at least" : "about"} ${time} left`);
  }
  const name = describePoint(point);
  return parts.join(", ") + (name && `: ${name}`);
}
