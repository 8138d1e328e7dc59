import type { ProtocolName } from "../../consensus/protocols.js";
import type { Violation } from "../../coordinator/result.js";
import type { ScenarioOptions } from "../../scenario/options.js";
import type { Schedule } from "../replay/schedule.js";

export const LEVEL_NAMES = ["core", "replica"] as const;
export type LevelName = (typeof LEVEL_NAMES)[number];

/** The settings of a search. These and a run's number determine the run completely. */
export interface Space {
  readonly seed: number;
  readonly protocol: ProtocolName;
  /** If this is absent, each run draws its own number of nodes. */
  readonly nodes?: number | undefined;
  /** If one of these is absent, each replica run draws it. */
  readonly pipeline?: boolean | undefined;
  readonly earlyTimeouts?: boolean | undefined;
}

export interface Problem {
  /** `exception` is an error thrown by the code under test. */
  readonly invariant: Violation["invariant"] | "exception";
  readonly message: string;
}

export interface Failure<Document = Schedule | ScenarioOptions> extends Problem {
  readonly run: number;
  /** What `replay` or `simulate` runs to fail in the same way. */
  readonly document: Document;
  /** Counts the deliveries, timeouts and starts of a schedule, or the fault events and Byzantine nodes of a scenario. */
  readonly size: number;
}

/** How often each situation came about, by its name. */
export type Reached = Record<string, number>;

export interface Findings<Document = Schedule | ScenarioOptions> {
  readonly runs: number;
  readonly reached: Reached;
  readonly failure?: Failure<Document> | undefined;
}

/** One way of drawing and checking runs. */
export interface Level<Document = Schedule | ScenarioOptions> {
  run(run: number): Promise<Findings<Document>>;
  /** Finds a smaller failure of the same invariant. Throws if that run does not fail. */
  shrink(run: number): Promise<Failure<Document>>;
}

/** Tries `count` runs from `first` on, and stops at a failure. */
export async function search<Document>(
  level: Level<Document>,
  first: number,
  count: number,
): Promise<Findings<Document>> {
  const reached: Reached = {};
  for (let runs = 1; runs <= count; runs++) {
    const { reached: more, failure } = await level.run(first + runs - 1);
    addReached(reached, more);
    if (failure) return { runs, reached, failure };
  }
  return { runs: count, reached };
}

export function addReached(sum: Reached, more: Reached): void {
  for (const name in more) sum[name] = (sum[name] ?? 0) + (more[name] ?? 0);
}
