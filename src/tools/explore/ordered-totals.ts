import { addReached, type Failure, type Findings, type LevelName, type Reached } from "./level.js";

export interface LevelTotals {
  runs: number;
  readonly reached: Reached;
}

/**
 * Adds up batches in the order in which they were given out, and no further than the first failure. So the failure and
 * the counts are the same whichever thread was quickest.
 */
export class OrderedTotals {
  readonly levels: Partial<Record<LevelName, LevelTotals>> = {};
  first: { readonly level: LevelName; readonly failure: Failure } | undefined;
  /** Whether any batch has failed, even one whose turn has not come. */
  failed = false;
  /** Batches that came back before an earlier one. */
  private readonly waiting = new Map<number, { level: LevelName; findings: Findings }>();
  private next = 0;

  constructor(levels: readonly LevelName[]) {
    for (const level of levels) this.levels[level] = { runs: 0, reached: {} };
  }

  enter(batch: number, level: LevelName, findings: Findings): void {
    this.failed ||= findings.failure !== undefined;
    this.waiting.set(batch, { level, findings });
    while (this.waiting.has(this.next)) this.add(this.next++);
  }

  /** Adds the batches that have come back, without waiting for earlier ones that have not. */
  close(): void {
    for (const batch of [...this.waiting.keys()].sort((a, b) => a - b)) this.add(batch);
  }

  private add(batch: number): void {
    const entry = this.waiting.get(batch);
    this.waiting.delete(batch);
    const totals = entry && this.levels[entry.level];
    if (!totals || this.first) return;
    const { runs, reached, failure } = entry.findings;
    totals.runs += runs;
    addReached(totals.reached, reached);
    if (failure) this.first = { level: entry.level, failure };
  }
}
