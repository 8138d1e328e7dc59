import { messageOf } from "../../src/base/errors.js";
import type { Engine, Validator } from "./engines/engine.js";
import { Load } from "./load.js";
import { inTrial, type Trial } from "./trial.js";
import { timeWindow, type Window, waitFor } from "./window.js";

/** One repeat of one engine. */
export interface Figures {
  readonly blocksPerSecond?: number;
  readonly txPerSecond?: number;
  readonly latenciesMs?: readonly number[];
}

/** Measures empty blocks on one new chain, and transactions on another. */
export async function measure({ name, startEmpty, load }: Engine, window: Window): Promise<Figures> {
  try {
    const empty = startEmpty && (await onChain(startEmpty, (nodes) => timeEmptyBlocks(nodes, window)));
    const loaded =
      load &&
      (await onChain(load.start, async (nodes) => {
        const client = new Load(nodes);
        const txPerSecond = await client.saturate(load.inFlight, window);
        return { txPerSecond, latenciesMs: await client.commitLatenciesMs(window.durationMs) };
      }));
    return { ...empty, ...loaded };
  } catch (cause) {
    throw new Error(`${name}: ${messageOf(cause)}`, { cause });
  }
}

function onChain<Node extends Validator>(
  start: (trial: Trial) => Promise<Node[]>,
  work: (nodes: Node[]) => Promise<Figures>,
): Promise<Figures> {
  return inTrial(async (trial) => {
    const nodes = await start(trial);
    for (const [id, node] of nodes.entries()) {
      // A node that is still starting refuses the connection.
      const isConnected = async () => (await node.peers().catch(() => 0)) === nodes.length - 1;
      await waitFor(`node ${id} to connect to all the others`, isConnected);
    }
    return work(nodes);
  });
}

async function timeEmptyBlocks(nodes: readonly Validator[], window: Window): Promise<Figures> {
  const allReach = async (height: number) => {
    for (const [id, node] of nodes.entries())
      await waitFor(`node ${id} to reach height ${height}`, async () => (await node.height()) >= height);
  };
  const [first] = nodes as [Validator];
  await allReach(1);
  const read = async () => ({ height: await first.height(), seenMs: performance.now() });
  const { from, to, seconds } = await timeWindow(window, read);
  await allReach(to.height);
  return { blocksPerSecond: (to.height - from.height) / seconds };
}
