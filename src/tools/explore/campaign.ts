import { Piscina } from "piscina";
import { workerPath } from "../../base/paths.js";
import type { Failure, LevelName, Space } from "./level.js";
import { OrderedTotals } from "./ordered-totals.js";
import type { Task } from "./task.js";

/** About a tenth of a second each. They do not depend on the threads, so neither does the order of runs. */
const BATCH_RUNS: Record<LevelName, number> = { core: 500, replica: 5 };

export interface Campaign extends Space {
  readonly levels: readonly LevelName[];
  readonly asPrinted: boolean;
  /** For each level. */
  readonly runs: number | undefined;
  readonly durationMs: number | undefined;
  readonly threads: number;
}

export interface Exploration {
  readonly levels: OrderedTotals["levels"];
  /** Not shrunk if the abort came first. */
  readonly failure: (Failure & { readonly level: LevelName; readonly originalSize: number }) | undefined;
}

/** Searches on a pool until the first failure, and shrinks it. An abort gives what there is so far. */
export async function explore(
  campaign: Campaign,
  signal: AbortSignal,
  onProgress: (levels: Exploration["levels"]) => void,
): Promise<Exploration> {
  const { threads, durationMs = Infinity } = campaign;
  const totals = new OrderedTotals(campaign.levels);
  if (signal.aborted) return { levels: totals.levels, failure: undefined };
  const endMs = performance.now() + durationMs;
  const tasks = batches(campaign, () => performance.now() >= endMs);
  const pool = new Piscina({ filename: workerPath("explorer"), minThreads: threads, maxThreads: threads });
  let onAbort = () => {};
  // A run cannot be asked to stop, so every wait races this.
  const cutShort = new Promise<undefined>((resolve, reject) => {
    onAbort = () => resolve(undefined);
    pool.on("error", reject);
  });
  signal.addEventListener("abort", onAbort);

  let given = 0;
  const keepOneThreadBusy = async () => {
    while (!totals.failed && !signal.aborted) {
      const { value: task } = tasks.next();
      if (!task) return;
      totals.enter(given++, task.level, await pool.run(task, { name: "searchTask" }));
      if (!signal.aborted) onProgress(totals.levels);
    }
  };
  try {
    await Promise.race([Promise.all(Array.from({ length: threads }, keepOneThreadBusy)), cutShort]);
    totals.close();
    const { levels, first } = totals;
    if (!first) return { levels, failure: undefined };
    const { level, failure } = first;
    const task = taskOf(campaign, level, failure.run, 1);
    const shrunk: Failure | undefined = await Promise.race([pool.run(task, { name: "shrinkTask" }), cutShort]);
    return { levels, failure: { ...(shrunk ?? failure), level, originalSize: failure.size } };
  } finally {
    signal.removeEventListener("abort", onAbort);
    await pool.destroy();
  }
}

function taskOf({ seed, protocol, nodes, asPrinted }: Campaign, level: LevelName, first: number, count: number): Task {
  return { seed, protocol, nodes, asPrinted, level, first, count };
}

/** The levels take turns, and each gets one however short the time. */
function* batches(campaign: Campaign, timeIsUp: () => boolean): Generator<Task, undefined> {
  const { nodes, levels, runs = Infinity } = campaign;
  // A run costs about n².
  const scale = nodes === undefined ? 1 : Math.min(1, (8 / nodes) ** 2);
  for (let turn = 0, given = true; given; turn++) {
    given = false;
    for (const level of levels) {
      const size = Math.ceil(BATCH_RUNS[level] * scale);
      const first = turn * size;
      if (first >= runs || (turn > 0 && timeIsUp())) continue;
      given = true;
      yield taskOf(campaign, level, first, Math.min(size, runs - first));
    }
  }
}
