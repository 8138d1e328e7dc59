import { type Hardware, hardware } from "../../base/hardware.js";
import type { Outcome, Result } from "../../coordinator/result.js";
import { simulateScenario } from "../../hosts/simulator/simulate.js";
import { runScenario } from "../../hosts/threads/session.js";
import { resolveScenario } from "../../scenario/resolve.js";
import type { Scenario } from "../../scenario/scenario.js";
import { KEYS, type ScenarioKey, type Settings } from "../../scenario/schema.js";
import { type Costs, measureCosts, signatureFloor } from "./costs.js";
import { MEASURED_RUN, REPEATS, SATURATION, SIMULATED_RUN, SIMULATED_WARMUP_UNDER_LOAD_MS } from "./defaults.js";
import { inFreshDirectory, withWarmup } from "./run-settings.js";
import { type Spread, spreadOf } from "./spread.js";

const MOST_RATE = 1e7;
const BISECTIONS = 2;

/** One point of a sweep. `point` has the swept keys, as they are to be shown. */
export interface BenchCase {
  readonly point: Readonly<Record<string, string | number | boolean>>;
  readonly settings: Settings;
}

export interface BenchRow {
  point: BenchCase["point"];
  /** The worst outcome among the repeats. */
  outcome: Outcome;
  reason: string | null;
  repeats: number;
  heightsPerSecond: Spread;
  txPerSecond: Spread;
  latencyMeanMs: Spread;
  latencyP50Ms: Spread;
  latencyP99Ms: Spread;
  /** Heights a second over the signature floor. `null` in a simulation, or with `rate`. */
  floorShare: Spread | null;
  /** It is `null` without `rate`. Its counts are those of one run, not sums over the repeats. */
  load: {
    rate: number;
    saturated: boolean;
    txLatencyP50Ms: Spread;
    txLatencyP99Ms: Spread;
    refused: Spread;
    unfinished: Spread;
  } | null;
  /** The scenario of the first repeat. Each further repeat adds one to the seed. */
  scenario: Scenario;
}

export interface BenchResult {
  schemaVersion: 1;
  simulated: boolean;
  interrupted: boolean;
  /** The keys of each row's `point`. */
  swept: string[];
  rows: BenchRow[];
  notes: string[];
  machine: Hardware;
}

export interface BenchOptions {
  readonly simulate?: boolean;
  readonly repeats?: number;
  /** Raises `rate` in each case until the cluster falls behind. */
  readonly saturate?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (line: string) => void;
}

interface MeasuredCase extends BenchCase {
  readonly trials: { result: Result; floor: number | undefined }[];
}

/** Runs every case once, then every case again, so that a slow spell of the machine falls on all alike. */
export async function bench(cases: readonly BenchCase[], options: BenchOptions = {}): Promise<BenchResult> {
  const { simulate = false, saturate = false, repeats = REPEATS, signal, onProgress } = options;
  const prepared = cases.map(({ point, settings }) => {
    // The default block would saturate long before the cluster does.
    const load = saturate
      ? {
          rate: settings.rate ?? SATURATION.rate,
          blockTxs:
            settings.blockTxs ?? Math.min(SATURATION.blockTxs, Math.floor(4e6 / ((settings.txSize ?? 250) + 8))),
        }
      : {};
    const run = simulate ? SIMULATED_RUN : MEASURED_RUN;
    const warmup = simulate && (settings.rate || saturate) ? SIMULATED_WARMUP_UNDER_LOAD_MS : run.warmup;
    return { point, settings: withWarmup({ ...settings, ...load }, warmup, run.duration) };
  });
  for (const { settings } of prepared) await resolveScenario(settings, simulate ? "simulate" : "run");

  const costs = new Map<string, Costs>();
  async function trial(measured: MeasuredCase, repeat: number): Promise<void> {
    if (signal?.aborted) return;
    onProgress?.(`repeat ${repeat + 1} of ${repeats}: ${describePoint(measured.point) || "running"}`);
    const settings = { ...measured.settings, seed: (measured.settings.seed ?? 1) + repeat };
    const result = await (simulate
      ? simulateScenario(settings, { signal })
      : inFreshDirectory(settings, (fresh) => runScenario(fresh, { signal })));
    if (result.outcome === "interrupted") return;
    const { crypto, rate } = result.scenario;
    const key = `${crypto} ${repeat}`;
    if (!simulate && !rate && crypto !== "auto" && !costs.has(key)) costs.set(key, await measureCosts(crypto, 150));
    const cost = rate ? undefined : costs.get(key);
    measured.trials.push({ result, floor: cost && signatureFloor(result.scenario, cost) });
  }

  const all: MeasuredCase[] = [];
  for (const { point, settings } of prepared) {
    const tryAt = async (rate?: number) => {
      const measured = rate
        ? { point: { ...point, rate }, settings: { ...settings, rate }, trials: [] }
        : { point, settings, trials: [] };
      await trial(measured, 0);
      return measured;
    };
    all.push(...(saturate ? await searchSaturation(settings.rate ?? SATURATION.rate, tryAt) : [await tryAt()]));
  }
  for (let repeat = 1; repeat < repeats; repeat++) for (const measured of all) await trial(measured, repeat);

  const results = all.flatMap(({ trials }) => trials.map(({ result }) => result));
  return {
    schemaVersion: 1,
    simulated: simulate,
    interrupted: signal?.aborted ?? false,
    swept: [...new Set(all.flatMap(({ point }) => Object.keys(point)))],
    rows: all.flatMap(rowOf),
    notes: [...new Set(results.flatMap(({ notes, warnings }) => [...notes, ...warnings]))],
    machine: hardware(),
  };
}

const UNITS: Readonly<Record<string, string>> = { time: "ms", bytes: "B", "tx/s": "tx/s", rate: "B/s" };

/** The unit in which a swept key's values are shown, or an empty string if they have none. */
export function unitOf(key: string): string {
  return UNITS[KEYS[key as ScenarioKey]?.argument] ?? "";
}

export function describePoint(point: BenchCase["point"]): string {
  return Object.entries(point)
    .map(([key, value]) => (key === "case" ? value : `${key} ${value} ${unitOf(key)}`.trim()))
    .join(", ");
}

/** Doubles the rate until the cluster falls behind, then narrows the gap. */
async function searchSaturation(
  firstRate: number,
  tryAt: (rate: number) => Promise<MeasuredCase>,
): Promise<MeasuredCase[]> {
  const tried: MeasuredCase[] = [];
  let kept = 0;
  let failed = Infinity;
  for (
    let rate = firstRate, bisections = 0;
    bisections <= BISECTIONS && rate <= MOST_RATE && rate > kept && rate < failed;
  ) {
    const measured = await tryAt(rate);
    const result = measured.trials[0]?.result;
    if (!result) break;
    tried.push(measured);
    if (fellBehind(result)) failed = rate;
    else kept = rate;
    if (failed < Infinity) bisections++;
    rate = failed < Infinity ? Math.round((kept + failed) / 2) : 2 * rate;
  }
  return tried.sort((a, b) => (a.settings.rate ?? 0) - (b.settings.rate ?? 0));
}

function fellBehind({ outcome, txPerSecond, transactions, scenario }: Result): boolean {
  return outcome !== "ok" || transactions.refused > 0 || txPerSecond < 0.9 * (scenario.rate ?? 0);
}

function rowOf({ point, trials }: MeasuredCase): BenchRow[] {
  const results = trials.map(({ result }) => result);
  const worst =
    results.find(({ outcome }) => outcome === "violation") ??
    results.find(({ outcome }) => outcome !== "ok") ??
    results[0];
  const scenario = results[0]?.scenario;
  if (!worst || !scenario) return [];
  const spread = (read: (result: Result) => number) => spreadOf(results.map(read));
  // A run that decided nothing has no latency, rather than a latency of 0.
  const decided = results.filter(({ latencyMs }) => latencyMs.max > 0);
  const latency = (read: (result: Result) => number) => spreadOf((decided.length > 0 ? decided : results).map(read));
  const shares = trials.flatMap(({ result, floor }) => (floor ? result.heightsPerSecond / floor : []));
  const load = scenario.rate && {
    rate: scenario.rate,
    saturated: 2 * results.filter(fellBehind).length > results.length,
    txLatencyP50Ms: latency(({ txLatencyMs }) => txLatencyMs?.p50 ?? 0),
    txLatencyP99Ms: latency(({ txLatencyMs }) => txLatencyMs?.p99 ?? 0),
    refused: spread(({ transactions }) => transactions.refused),
    unfinished: spread(({ transactions }) => transactions.unfinished),
  };
  return [
    {
      point,
      outcome: worst.outcome,
      reason: worst.reason,
      repeats: results.length,
      heightsPerSecond: spread(({ heightsPerSecond }) => heightsPerSecond),
      txPerSecond: spread(({ txPerSecond }) => txPerSecond),
      latencyMeanMs: latency(({ latencyMs }) => latencyMs.mean),
      latencyP50Ms: latency(({ latencyMs }) => latencyMs.p50),
      latencyP99Ms: latency(({ latencyMs }) => latencyMs.p99),
      floorShare: shares.length > 0 ? spreadOf(shares) : null,
      load: load || null,
      scenario,
    },
  ];
}
