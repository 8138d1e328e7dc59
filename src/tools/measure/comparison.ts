import type { Hardware } from "../../base/hardware.js";
import type { Outcome } from "../../coordinator/result.js";
import { type Baseline, type SavedRow, savedRowFor, settingOf } from "./baseline.js";
import type { BenchRow } from "./bench-row.js";
import { describePoint, type Point } from "./point.js";
import type { Spread } from "./spread.js";

/** The least noise that is assumed, as a share of the baseline's figure, however well the repeats agree. */
const LEAST_NOISE = { simulated: 0.005, threads: 0.05, threadsOnce: 0.25 };
/** These settings change no figure. */
const IGNORED_KEYS = ["name", "description"];

export type Verdict = "better" | "worse" | "same";

export interface Change {
  figure: "heightsPerSecond" | "txPerSecond" | "latencyP50Ms" | "txLatencyP50Ms";
  /** The medians of the baseline and of this run. */
  before: number;
  after: number;
  /** The medians must differ by more than this, in the figure's own unit, for a verdict other than `same`. */
  noise: number;
  verdict: Verdict;
}

export interface ComparedRow {
  point: Point;
  outcome: { before: Outcome; after: Outcome; verdict: Verdict };
  changes: Change[];
}

export interface Comparison {
  /** The path of the saved run. */
  baseline: string;
  regressed: boolean;
  rows: ComparedRow[];
  /** What was left out, and what else differs between the two runs. */
  notes: string[];
}

export function compare(baseline: Baseline, rows: readonly BenchRow[], machine: Hardware): Comparison {
  const notes = new Set<string>();
  const compared: ComparedRow[] = [];
  const unused = new Set(baseline.rows);
  for (const row of rows) {
    const saved = savedRowFor(baseline, row);
    if (!saved) {
      notes.add(`Not in the baseline: ${describePoint(row.point) || "this run"}.`);
      continue;
    }
    unused.delete(saved);
    const once = Math.min(saved.repeats, row.repeats) < 2;
    const leastNoise = LEAST_NOISE[baseline.simulated ? "simulated" : once ? "threadsOnce" : "threads"];
    if (once && !baseline.simulated)
      notes.add(`A single repeat does not show its noise, which is taken to be ${100 * leastNoise}%.`);
    for (const note of changedSettings(saved, row)) notes.add(note);
    compared.push({ point: row.point, outcome: outcomeChange(saved, row), changes: changesOf(saved, row, leastNoise) });
  }
  for (const { point } of unused) notes.add(`Only in the baseline: ${describePoint(point) || "its run"}.`);
  const { cpu, cores, node } = baseline.machine;
  if (!baseline.simulated && (cpu !== machine.cpu || cores !== machine.cores || node !== machine.node))
    notes.add(`The baseline is from another machine or Node version: ${cpu}, ${cores} cores, Node ${node}.`);

  const regressed = compared.some(({ outcome, changes }) =>
    [outcome, ...changes].some(({ verdict }) => verdict === "worse"),
  );
  return { baseline: baseline.path, regressed, rows: compared, notes: [...notes] };
}

function outcomeChange({ outcome: before }: SavedRow, { outcome: after }: BenchRow): ComparedRow["outcome"] {
  if (before === after) return { before, after, verdict: "same" };
  return { before, after, verdict: after === "ok" || before === "violation" ? "better" : "worse" };
}

function changesOf(saved: SavedRow, row: BenchRow, leastNoise: number): Change[] {
  // A run that is measured by time counts whole heights, so its rates are uncertain by one height.
  const { duration, heights } = saved.scenario;
  const timed = typeof duration === "number" && !heights;
  const savedHeights = timed ? (saved.heightsPerSecond.median * duration) / 1000 : Infinity;
  const rateNoise = Math.max(leastNoise, Math.min(1 / Math.max(savedHeights - 1, 1), 0.5));

  const changes: Change[] = [];
  function add(figure: Change["figure"], before: Spread, after: Spread): void {
    const isRate = figure.endsWith("PerSecond");
    // A latency of 0 stands for no sample, and two rates of 0 say nothing.
    if (isRate ? before.max + after.max === 0 : before.median === 0 || after.median === 0) return;
    const ranges = before.max - before.min + (after.max - after.min);
    const noise = Math.max(ranges, (isRate ? rateNoise : leastNoise) * before.median);
    const gain = isRate ? after.median - before.median : before.median - after.median;
    // Noise can be wider than the figure itself, but it does not explain a cluster that stopped in every repeat.
    const stopped = after.max === 0 && before.min > 0;
    const verdict = stopped || gain < -noise ? "worse" : gain > noise ? "better" : "same";
    changes.push({ figure, before: before.median, after: after.median, noise, verdict });
  }
  // Under a rate, fewer and larger blocks are no worse.
  if (!row.load) add("heightsPerSecond", saved.heightsPerSecond, row.heightsPerSecond);
  add("txPerSecond", saved.txPerSecond, row.txPerSecond);
  add("latencyP50Ms", saved.latencyP50Ms, row.latencyP50Ms);
  if (saved.load && row.load) add("txLatencyP50Ms", saved.load.txLatencyP50Ms, row.load.txLatencyP50Ms);
  return changes;
}

function changedSettings(saved: SavedRow, row: BenchRow): string[] {
  // A key that the baseline lacks may simply be newer than it, so it counts only if it is a switch or a load that is on.
  const added = Object.entries(row.scenario).filter(([key, value]) => value === true || key === "rate");
  const keys = new Set([...Object.keys(saved.scenario), ...added.map(([key]) => key)]);
  const changed = [...keys].flatMap((key) => {
    const before = settingOf(saved.scenario, key);
    const after = settingOf(row.scenario, key);
    return before === after || IGNORED_KEYS.includes(key) ? [] : `${key} ${before} → ${after}`;
  });
  return changed.length > 0 ? [`Settings differ from the baseline's: ${changed.join(", ")}.`] : [];
}
