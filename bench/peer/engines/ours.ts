import { setTimeout as sleep } from "node:timers/promises";
import type { ProtocolName } from "../../src/consensus/protocols.js";
import { run, startCluster } from "../../src/index.js";
import { keyOf, type Rates, txAt, type Window } from "./workload.js";

const IN_FLIGHT = 10_000;

/** A cluster that takes submissions idles without them, so empty blocks come from `run`, with the same application and store. */
export async function ourEmptyBlocks(
  protocol: ProtocolName,
  dataDir: string,
  { warmupMs, durationMs }: Window,
): Promise<Rates> {
  const result = await run({ protocol, dataDir, app: "kv", blockTxs: 0, warmup: warmupMs, duration: durationMs });
  if (result.outcome !== "ok" || !result.witness) throw new Error(`the run ended ${result.outcome}: ${result.reason}`);
  return { blocksPerSecond: result.heightsPerSecond, txPerSecond: 0 };
}

export async function ourSaturated(
  protocol: ProtocolName,
  dataDir: string,
  { warmupMs, durationMs }: Window,
): Promise<Rates> {
  const cluster = await startCluster({ protocol, dataDir });
  let sent = 0;
  let decided = 0;
  let height = 0;
  let running = true;
  const submitters = Promise.all(
    Array.from({ length: IN_FLIGHT }, async () => {
      while (running) {
        ({ height } = await cluster.submit(txAt(sent++)));
        decided++;
      }
    }),
  );
  try {
    const markAfter = (ms: number) =>
      Promise.race([sleep(ms), submitters]).then(() => ({ atMs: performance.now(), decided, height }));
    const from = await markAfter(warmupMs);
    const to = await markAfter(durationMs);
    running = false;
    await submitters;
    const stored = await cluster.query(keyOf(txAt(0)));
    const { outcome, transactions } = await cluster.stop();
    if (outcome !== "ok" || stored === undefined || transactions.submitted !== decided)
      throw new Error("the cluster did not do the work");
    const seconds = (to.atMs - from.atMs) / 1000;
    return { blocksPerSecond: (to.height - from.height) / seconds, txPerSecond: (to.decided - from.decided) / seconds };
  } finally {
    await cluster.stop();
  }
}
