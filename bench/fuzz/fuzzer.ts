/**
 * A coverage-guided fuzzer. It keeps an input that runs a statement or branch for the first time, or twice as often as
 * any before, so the search climbs towards costly inputs as well as new ones. One seed always gives the same inputs.
 *
 * Jazzer.js would be the library for this, but its add-on needs glibc 2.38, and so does not load on Debian 12.
 */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getHeapStatistics } from "node:v8";
import { runInNewContext } from "node:vm";
import { messageOf } from "../../src/base/errors.js";
import { Random } from "../../src/base/random.js";
import { type Counters, loadInstrumented, type PlantedFault } from "./instrument.js";
import { mutate, ownCopy } from "./mutate.js";
import type { Target } from "./target.js";

/** What reading an input may cost. Steps are exact; time and memory also see the work that is done in native code. */
const BUDGETS = {
  steps: (bytes: number) => 2000 + 50 * bytes,
  "µs of CPU": (bytes: number) => 10_000 + bytes,
  "bytes of memory": (bytes: number) => 2 ** 18 + 128 * bytes,
};
type Resource = keyof typeof BUDGETS;
const RESOURCES = Object.keys(BUDGETS) as Resource[];
/** The compiler and the collector disturb single readings, so an excess counts only if most repeats show it. */
const REPEATS = 7;
/** A batch of inputs that takes this long has met an endless loop. */
const [BATCH, HANG_MS] = [100, 30_000];

export interface FuzzOptions {
  readonly seed: number;
  /** The search ends at the first finding, after this many inputs, or after this long. */
  readonly inputs?: number;
  readonly seconds?: number;
  readonly planted?: readonly PlantedFault[];
}

export interface FuzzReport {
  inputs: number;
  accepted: number;
  /** Statements and branches that the seeds reach, and that all the inputs do. */
  coveredBySeeds: number;
  covered: number;
  finding?: { fault: string; input: Buffer };
}

export async function fuzz(name: string, options: FuzzOptions): Promise<FuzzReport> {
  const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-fuzz-"));
  try {
    const { target, counters } = await loadInstrumented(name, directory, options.planted ?? []);
    return new Search(target, counters).run(options);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

class Search {
  private readonly corpus: Buffer[] = [];
  /** For each counter that has run, a bit for each power of two that its count has been near. */
  private readonly seen = new Map<number, number>();
  private readonly report: FuzzReport = { inputs: 0, accepted: 0, coveredBySeeds: 0, covered: 0 };
  private current: Buffer = Buffer.alloc(0);

  constructor(
    private readonly target: Target,
    private readonly counters: Counters,
  ) {}

  run({ seed, inputs = Infinity, seconds = Infinity }: FuzzOptions): FuzzReport {
    const { corpus, report } = this;
    const random = new Random(seed, "fuzz");
    const endMs = performance.now() + 1000 * seconds;
    const seeds = this.target.seeds().map(ownCopy);
    const batch = () => {
      for (let left = BATCH; left > 0 && report.inputs < inputs; left--)
        this.try(mutate(random.pick(corpus), random.pick(corpus), random));
    };
    try {
      for (const input of seeds) if (!this.try(input)) throw new Error("a well-formed input is refused");
      report.coveredBySeeds = this.seen.size;
      while (report.inputs < inputs && performance.now() < endMs)
        runInNewContext("batch()", { batch }, { timeout: HANG_MS });
    } catch (error) {
      report.finding = { fault: messageOf(error), input: this.current };
    }
    return { ...report, covered: this.seen.size };
  }

  /** Whether the target accepts the input. Throws a finding. */
  private try(input: Buffer): boolean {
    this.current = input;
    this.report.inputs++;
    this.target.prepare?.(input);
    let isNew = false;
    const { result, cost } = this.measure(input, (counter, count) => {
      const before = this.seen.get(counter) ?? 0;
      const after = before | (1 << Math.clz32(count));
      if (after === before) return;
      this.seen.set(counter, after);
      isNew = true;
    });
    if (isNew) this.corpus.push(input);
    for (const resource of RESOURCES) {
      if (cost[resource] > BUDGETS[resource](input.length)) this.confirmExcess(input, resource);
    }
    this.target.check?.(result, input);
    if (result !== undefined) this.report.accepted++;
    return result !== undefined;
  }

  private confirmExcess(input: Buffer, resource: Resource): void {
    const budget = BUDGETS[resource](input.length);
    const readings = Array.from({ length: REPEATS }, () => this.measure(input).cost[resource]);
    const excesses = readings.filter((reading) => reading > budget);
    if (excesses.length > REPEATS / 2)
      throw new Error(`${input.length} bytes cost ${Math.min(...excesses)} ${resource}, over the budget of ${budget}`);
  }

  private measure(input: Buffer, visit?: (counter: number, count: number) => void) {
    this.counters.drain();
    const [memoryBefore, cpuBefore] = [memoryInUse(), process.cpuUsage()];
    const result = this.target.read(input);
    const { user, system } = process.cpuUsage(cpuBefore);
    const memory = memoryInUse() - memoryBefore;
    let steps = 0;
    this.counters.drain((counter, count) => {
      steps += count;
      visit?.(counter, count);
    });
    const cost: Record<Resource, number> = { steps, "µs of CPU": user + system, "bytes of memory": memory };
    return { result, cost };
  }
}

function memoryInUse(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}
