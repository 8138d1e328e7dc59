import type { Outcome, Result } from "../../coordinator/result.js";
import type { Scenario } from "../../scenario/scenario.js";
import { CAUTIONS, type Caution, cautionsOf, isNoisy } from "./cautions.js";
import type { Point } from "./point.js";
import { fellBehind, limitReached } from "./saturation.js";
import { type Spread, spreadOf } from "./spread.js";

/** One run of one case, with its signature floor in heights a second, where that applies. */
export interface Trial {
  readonly result: Result;
  readonly floor: number | undefined;
  /** The share of the cores that other processes used. */
  readonly otherLoad: number;
}

export interface BenchRow {
  point: Point;
  /** The worst outcome among the repeats. */
  outcome: Outcome;
  reason: string | null;
  repeats: number;
  heightsPerSecond: Spread;
  txPerSecond: Spread;
  latencyMeanMs: Spread;
  latencyP50Ms: Spread;
  latencyP99Ms: Spread;
  /** Summed over the repeats. Where a latency has no sample, its zeros are no measurement. */
  latencySamples: Result["latencySamples"];
  /** Heights a second over the signature floor. It is `null` in a simulation, or with `rate`. */
  floorShare: Spread | null;
  /** It is `null` without `rate`. Its counts are those of one run, not sums over the repeats. */
  load: {
    rate: number;
    saturated: boolean;
    /** The setting whose limit most repeats reached. */
    limit: ReturnType<typeof limitReached>;
    txLatencyP50Ms: Spread;
    txLatencyP99Ms: Spread;
    refused: Spread;
    unfinished: Spread;
  } | null;
  /** That of the first repeat. */
  generator: Result["generator"];
  cautions: Caution[];
  /** The warnings of all the repeats. */
  warnings: string[];
  /** The scenario of the first repeat. Each further repeat adds one to the seed. */
  scenario: Scenario;
}

/** Sums up the repeats of one case. Gives nothing if none of them finished. */
export function rowOf(point: Point, trials: readonly Trial[]): BenchRow | undefined {
  const results = trials.map(({ result }) => result);
  const [first] = results;
  if (!first) return undefined;
  const worst =
    results.find(({ outcome }) => outcome === "violation") ?? results.find(({ outcome }) => outcome !== "ok") ?? first;
  const shares = trials.flatMap(({ result, floor }) => (floor ? result.heightsPerSecond / floor : []));
  const samples = (kind: "blocks" | "txs") => results.reduce((sum, result) => sum + result.latencySamples[kind], 0);
  const row: BenchRow = {
    point,
    outcome: worst.outcome,
    reason: worst.reason,
    repeats: results.length,
    heightsPerSecond: spreadOf(results.map(({ heightsPerSecond }) => heightsPerSecond)),
    txPerSecond: spreadOf(results.map(({ txPerSecond }) => txPerSecond)),
    latencyMeanMs: latencySpread(results, "blocks", "mean"),
    latencyP50Ms: latencySpread(results, "blocks", "p50"),
    latencyP99Ms: latencySpread(results, "blocks", "p99"),
    latencySamples: { blocks: samples("blocks"), txs: samples("txs") },
    floorShare: shares.length > 0 ? spreadOf(shares) : null,
    load: first.scenario.rate ? loadOf(first.scenario.rate, results) : null,
    generator: first.generator,
    cautions: [],
    warnings: [...new Set(results.flatMap(({ warnings }) => warnings))],
    scenario: first.scenario,
  };
  return { ...row, cautions: cautionsOn(row, trials) };
}

function loadOf(rate: number, results: readonly Result[]): BenchRow["load"] {
  const limits = results.map(limitReached);
  return {
    rate,
    saturated: holdsForMost(results, fellBehind),
    limit: limits.find((limit) => holdsForMost(limits, (other) => other === limit)) ?? null,
    txLatencyP50Ms: latencySpread(results, "txs", "p50"),
    txLatencyP99Ms: latencySpread(results, "txs", "p99"),
    refused: spreadOf(results.map(({ transactions }) => transactions.refused)),
    unfinished: spreadOf(results.map(({ transactions }) => transactions.unfinished)),
  };
}

/** A repeat with no sample is left out, because it has no latency rather than a latency of 0. */
function latencySpread(results: readonly Result[], kind: "blocks" | "txs", figure: "mean" | "p50" | "p99"): Spread {
  const values = results
    .filter(({ latencySamples }) => latencySamples[kind] > 0)
    .map(({ latencyMs, txLatencyMs }) => (kind === "blocks" ? latencyMs : txLatencyMs)?.[figure] ?? 0);
  return spreadOf(values.length > 0 ? values : [0]);
}

/** A median survives a bad minority of its repeats, so a caution must apply to at least half of them. */
function cautionsOn(row: BenchRow, trials: readonly Trial[]): Caution[] {
  const earned = trials.flatMap(({ result, floor, otherLoad }) =>
    cautionsOf(result, otherLoad, floor && result.heightsPerSecond / floor),
  );
  const spreads = [row.heightsPerSecond, row.txPerSecond, row.latencyP50Ms, row.floorShare, row.load?.txLatencyP50Ms];
  return (Object.keys(CAUTIONS) as Caution[]).filter((caution) =>
    caution === "noisy"
      ? spreads.some((spread) => spread && isNoisy(spread))
      : earned.filter((each) => each === caution).length >= trials.length / 2,
  );
}

function holdsForMost<T>(items: readonly T[], holds: (item: T) => boolean): boolean {
  return items.filter(holds).length > items.length / 2;
}
