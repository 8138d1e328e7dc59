import { Piscina } from "piscina";
import { workerPath } from "../../base/paths.js";
import type { Failure, LevelName, Space } from "./level.js";
import { OrderedTotals } from "./ordered-totals.js";
import type { Task } from "./task.js";

/**
 * A batch of this many runs takes about a tenth of a second. The sizes do not depend on the number of threads, so
 * neither does the order of the runs.
 */
const BATCH_RUNS: Record<LevelName, number> = { core: 500, replica: 5 };

export interface Campaign extends Space {
  readonly levels: readonly LevelName[];
  readonly asPrinted: boolean;
  /** The most runs at each level. */
  readonly runs: number | undefined;
  readonly durationMs: number | undefined;
  readonly threads: number;
}

export interface Exploration {
  readonly levels: OrderedTotals["levels"];
  /** The first failure. It has not been shrunk if the search was aborted before that was done. */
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
  // A run cannot be asked to stop, so every wait for the pool also ends when this promise settles.
  const cutShort = new Promise<undefined>((resolve, reject) => {
    onAbort = () => resolve(undefined);
    pool.on("error", reject);
  });
  signal.addEventListener("abort", onAbort);

  let nextBatch = 0;
  const keepOneThreadBusy = async () => {
    while (!totals.failed && !signal.aborted) {
      const { value: task } = tasks.next();
      if (!task) return;
      totals.enter(nextBatch++, task.level, await pool.run(task, { name: "searchTask" }));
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

function taskOf(campaign: Campaign, level: LevelName, first: number, count: number): Task {
  const { seed, protocol, nodes, pipeline, earlyTimeouts, asPrinted } = campaign;
  return { seed, protocol, nodes, pipeline, earlyTimeouts, asPrinted, level, first, count };
}

/** Yields a batch for each level in turn. Every level gets at least one, however short the duration is. */
function* batches(campaign: Campaign, timeIsUp: () => boolean): Generator<Task, undefined> {
  const { nodes, levels, runs = Infinity } = campaign;
  // A run's cost grows with the square of the nodes, so a large cluster gets smaller batches.
  const scale = nodes === undefined ? 1 : Math.min(1, (8 / nodes) ** 2);
  for (let turn = 0; ; turn++) {
    let yielded = false;
    for (const level of levels) {
      const size = Math.ceil(BATCH_RUNS[level] * scale);
      const first = turn * size;
      if (first >= runs || (turn > 0 && timeIsUp())) continue;
      yielded = true;
      yield taskOf(campaign, level, first, Math.min(size, runs - first));
    }
    if (!yielded) return;
  }
}
