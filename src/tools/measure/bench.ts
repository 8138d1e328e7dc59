import { type Hardware, hardware } from "../../base/hardware.js";
import type { Result } from "../../coordinator/result.js";
import { simulateScenario } from "../../hosts/simulator/simulate.js";
import { runScenario } from "../../hosts/threads/session.js";
import { resolveScenario } from "../../scenario/resolve.js";
import type { Settings } from "../../scenario/schema.js";
import { type Baseline, checkComparable } from "./baseline.js";
import { type BenchRow, rowOf, type Trial } from "./bench-row.js";
import { type Comparison, compare } from "./comparison.js";
import { type Costs, measureCosts, signatureFloor, unlessInterrupted } from "./costs.js";
import { MEASURED_RUN, REPEATS, SIMULATED_RUN, SIMULATED_WARMUP_UNDER_LOAD_MS } from "./defaults.js";
import { withOtherLoad } from "./other-load.js";
import type { Point } from "./point.js";
import { inFreshDirectory, withWarmup } from "./run-settings.js";
import { firstLoad, searchSaturation } from "./saturation.js";
import { TimeLeft } from "./time-left.js";

/** Roughly what a run on threads takes to start and stop, until one has been timed. */
const RUN_OVERHEAD_MS = 1000;

export interface BenchCase {
  readonly point: Point;
  readonly settings: Settings;
}

export interface BenchResult {
  schemaVersion: 1;
  simulated: boolean;
  interrupted: boolean;
  /** Whether the rates were chosen by a search for saturation. */
  saturate: boolean;
  /** The keys of each row's `point`. */
  swept: string[];
  rows: BenchRow[];
  /** The notes and warnings of all the runs. */
  notes: string[];
  /** It is `null` without a baseline. */
  comparison: Comparison | null;
  machine: Hardware;
}

export interface BenchProgress {
  readonly point: Point;
  /** These count from 1. */
  readonly caseNumber: number;
  readonly repeat: number;
  readonly cases: number;
  readonly repeats: number;
  /** It is `undefined` until there is something to estimate it from. */
  readonly leftMs: number | undefined;
  /** A search for saturation adds runs as it goes, so `leftMs` is then too low. */
  readonly searching: boolean;
}

export interface BenchOptions {
  readonly simulate?: boolean;
  readonly repeats?: number;
  /** Raises `rate` in each case until the cluster falls behind. */
  readonly saturate?: boolean;
  readonly baseline?: Baseline | undefined;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: BenchProgress) => void;
}

interface MeasuredCase extends BenchCase {
  readonly trials: Trial[];
}

/** Runs every case once, then every case again, so that a slow spell of the machine falls on all alike. */
export async function bench(given: readonly BenchCase[], options: BenchOptions = {}): Promise<BenchResult> {
  const { simulate = false, saturate = false, baseline, signal } = options;
  const cases = given.map(({ point, settings }) => ({ point, settings: withDefaults(settings, simulate, saturate) }));
  // Every case is checked first, so that a bad one does not waste the runs before it.
  const resolved = [];
  for (const { point, settings } of cases) {
    const { scenario } = await resolveScenario(settings, simulate ? "simulate" : "run");
    resolved.push({ point, scenario });
  }
  if (baseline) checkComparable(baseline, resolved, { simulate, saturate });

  const measured = await new Runner(cases, options).runAll();
  const results = measured.flatMap(({ trials }) => trials.map(({ result }) => result));
  const rows = measured.flatMap(({ point, trials }) => rowOf(point, trials) ?? []);
  const machine = hardware();
  return {
    schemaVersion: 1,
    simulated: simulate,
    interrupted: signal?.aborted ?? false,
    saturate,
    swept: [...new Set(measured.flatMap(({ point }) => Object.keys(point)))],
    rows,
    notes: [...new Set(results.flatMap(({ notes, warnings }) => [...notes, ...warnings]))],
    comparison: baseline ? compare(baseline, rows, machine) : null,
    machine,
  };
}

function withDefaults(given: Settings, simulate: boolean, saturate: boolean): Settings {
  const settings = saturate ? { ...given, ...firstLoad(given) } : given;
  if (!simulate) return withWarmup(settings, MEASURED_RUN.warmup, MEASURED_RUN.duration);
  const warmup = settings.rate ? SIMULATED_WARMUP_UNDER_LOAD_MS : SIMULATED_RUN.warmup;
  return withWarmup(settings, warmup, SIMULATED_RUN.duration);
}

class Runner {
  private readonly cases: MeasuredCase[];
  private readonly repeats: number;
  /** The cost of signatures is measured once for each back end in each repeat. */
  private readonly costs = new Map<string, Costs>();
  private readonly timeLeft = new TimeLeft<MeasuredCase>(({ settings: { warmup = 0, duration, heights } }) =>
    this.options.simulate || heights || !duration ? undefined : warmup + duration + RUN_OVERHEAD_MS,
  );

  constructor(
    cases: readonly BenchCase[],
    private readonly options: BenchOptions,
  ) {
    this.cases = cases.map((each) => ({ ...each, trials: [] }));
    this.repeats = options.repeats ?? REPEATS;
  }

  async runAll(): Promise<MeasuredCase[]> {
    for (const each of [...this.cases]) await (this.options.saturate ? this.search(each) : this.run(each));
    for (let repeat = 1; repeat < this.repeats; repeat++) {
      for (const each of this.cases) await this.run(each);
    }
    return this.cases;
  }

  /** Replaces a case by one for each rate that the search tries, in order of rate. */
  private async search(original: MeasuredCase): Promise<void> {
    const { point, settings } = original;
    const start = this.cases.indexOf(original);
    const tried: MeasuredCase[] = [];
    await searchSaturation(firstLoad(settings).rate, (rate) => {
      const each = { point: { ...point, rate }, settings: { ...settings, rate }, trials: [] };
      const replaced = Math.max(tried.length, 1);
      tried.push(each);
      tried.sort((a, b) => (a.settings.rate ?? 0) - (b.settings.rate ?? 0));
      this.cases.splice(start, replaced, ...tried);
      return this.run(each);
    });
  }

  /** Runs a case's next repeat. Gives nothing if it is interrupted. */
  private async run(each: MeasuredCase): Promise<Result | undefined> {
    const { simulate, signal } = this.options;
    if (signal?.aborted) return undefined;
    const repeat = each.trials.length;
    const startedMs = performance.now();
    const onProgress = () => this.reportProgress(each, performance.now() - startedMs);
    onProgress();
    const settings = { ...each.settings, seed: (each.settings.seed ?? 1) + repeat };
    const { result, otherLoad } = await withOtherLoad(() =>
      simulate
        ? simulateScenario(settings, { signal, onProgress })
        : inFreshDirectory(settings, (fresh) => runScenario(fresh, { signal, onProgress })),
    );
    if (result.outcome === "interrupted") return undefined;
    each.trials.push({ result, otherLoad, floor: await this.floorOf(result, repeat) });
    this.timeLeft.finished(each, performance.now() - startedMs);
    return result;
  }

  private async floorOf({ scenario, simulated }: Result, repeat: number): Promise<number | undefined> {
    if (simulated || scenario.rate || scenario.crypto === "auto") return undefined;
    const key = `${scenario.crypto} ${repeat}`;
    const costs =
      this.costs.get(key) ?? (await measureCosts(scenario.crypto, 150, this.options.signal).catch(unlessInterrupted));
    if (!costs) return undefined;
    this.costs.set(key, costs);
    return signatureFloor(scenario, costs);
  }

  private reportProgress(current: MeasuredCase, runningMs: number): void {
    const { cases, repeats, options } = this;
    const runsLeft = (each: MeasuredCase) => repeats - each.trials.length;
    const ordered = [current, ...cases.filter((each) => each !== current)];
    options.onProgress?.({
      point: current.point,
      caseNumber: cases.indexOf(current) + 1,
      cases: cases.length,
      repeat: current.trials.length + 1,
      repeats,
      leftMs: this.timeLeft.estimateMs(ordered, runsLeft, runningMs),
      searching: options.saturate === true && current.trials.length === 0,
    });
  }
}
