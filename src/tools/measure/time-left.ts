/** Estimates how long a benchmark has left, from how long its runs have taken so far. */
export class TimeLeft<Case> {
  private readonly lastMs = new Map<Case, number>();

  /** `plannedMs` gives a case's wall time where its settings fix that, and `undefined` otherwise. */
  constructor(private readonly plannedMs: (each: Case) => number | undefined) {}

  finished(each: Case, wallMs: number): void {
    this.lastMs.set(each, wallMs);
  }

  /** The first of `cases` has a run under way, which began `runningMs` ago and is among its `runsLeft`. */
  estimateMs(cases: readonly Case[], runsLeft: (each: Case) => number, runningMs: number): number | undefined {
    const seen = [...this.lastMs.values()];
    const meanMs = seen.length > 0 ? seen.reduce((sum, ms) => sum + ms) / seen.length : undefined;
    let leftMs = 0;
    for (const [index, each] of cases.entries()) {
      const runMs = this.lastMs.get(each) ?? this.plannedMs(each) ?? meanMs;
      if (runMs === undefined) return undefined;
      leftMs += runMs * runsLeft(each) - (index === 0 ? Math.min(runningMs, runMs) : 0);
    }
    return leftMs;
  }
}
