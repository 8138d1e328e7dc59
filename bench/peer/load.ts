import { setTimeout as sleep } from "node:timers/promises";
import type { RpcClient } from "./rpc-client.js";
import { POLL_MS, timeWindow, type Window, waitFor } from "./window.js";
import { entryOf, indexOf, txAt } from "./workload.js";

/** The most calls that our RPC takes in a batch. */
const BATCH_TXS = 100;
const BATCHES_AT_ONCE = 36;
const FOLLOW_MS = 50;
export const LIGHT_TX_PER_SECOND = 20;
/** Light load is applied for this long before it is timed, so that the work left over from saturation is done. */
const SETTLE_MS = 2000;

/** Gives transactions to a new chain's nodes in turn. It counts them at the first node, and checks them at the last. */
export class Load {
  private sent = 0;
  private decided = { height: 0, txs: 0, seenMs: 0 };

  constructor(private readonly nodes: readonly RpcClient[]) {}

  /** Keeps `inFlight` transactions undecided, and gives those decided in a second. It ends once all are decided. */
  async saturate(inFlight: number, window: Window): Promise<number> {
    let running = true;
    const repeat = async (step: () => Promise<unknown>) => {
      while (running) await step();
    };
    const loops = Promise.all([
      repeat(() => this.follow().then(() => sleep(FOLLOW_MS))),
      ...Array.from({ length: BATCHES_AT_ONCE }, () =>
        repeat(() => (this.sent - this.decided.txs < inFlight ? this.sendBatch() : sleep(POLL_MS))),
      ),
    ]);
    const timed = timeWindow(window, async () => this.decided);
    try {
      await Promise.race([timed, loops]);
    } finally {
      running = false;
    }
    await loops;
    await waitFor(`all ${this.sent} transactions to be decided`, async () => (await this.follow()) >= this.sent);

    const { from, to, seconds } = await timed;
    await this.checkBlocks(from.height + 1, to.height, to.txs - from.txs);
    await this.checkState();
    return (to.txs - from.txs) / seconds;
  }

  /** The time that each `broadcast_tx_commit` takes, when they are made at a steady, low rate. */
  async commitLatenciesMs(durationMs: number): Promise<number[]> {
    const gapMs = 1000 / LIGHT_TX_PER_SECOND;
    const untimed = Math.ceil(SETTLE_MS / gapMs);
    const commits = await Promise.all(
      Array.from({ length: untimed + Math.ceil(durationMs / gapMs) }, async (_, turn) => {
        await sleep(turn * gapMs);
        const tx = txAt(this.sent++);
        const startMs = performance.now();
        const height = await this.node(turn).commit(tx);
        return { tx, height, latencyMs: performance.now() - startMs };
      }),
    );
    for (const { tx, height } of commits) {
      if (!(await this.txsAt(height)).includes(tx))
        throw new Error(`block ${height} lacks a transaction that broadcast_tx_commit placed there`);
    }
    return commits.slice(untimed).map(({ latencyMs }) => latencyMs);
  }

  private node(turn: number): RpcClient {
    return this.nodes.at(turn % this.nodes.length) as RpcClient;
  }

  private sendBatch(): Promise<void> {
    const first = this.sent;
    this.sent += BATCH_TXS;
    const txs = Array.from({ length: BATCH_TXS }, (_, index) => txAt(first + index));
    return this.node(Math.floor(first / BATCH_TXS)).broadcast(txs);
  }

  /** Counts the transactions of the new blocks, and gives the total. */
  private async follow(): Promise<number> {
    const height = await this.node(0).height();
    const seenMs = performance.now();
    const txs = this.decided.txs + (await this.node(0).countTxs(this.decided.height + 1, height));
    this.decided = { height, txs, seenMs };
    return txs;
  }

  private async txsAt(height: number): Promise<string[]> {
    const witness = this.node(-1);
    await waitFor(`the last node to reach height ${height}`, async () => (await witness.height()) >= height);
    return witness.txsAt(height);
  }

  /** What was counted must be transactions that were sent, each of them once. */
  private async checkBlocks(from: number, to: number, counted: number): Promise<void> {
    const found = new Set<number>();
    for (let height = from; height <= to; height++) {
      for (const tx of await this.txsAt(height)) {
        const index = indexOf(tx);
        if (index === undefined || index >= this.sent)
          throw new Error(`block ${height} holds a transaction that was never sent`);
        found.add(index);
      }
    }
    if (found.size !== counted || counted === 0)
      throw new Error(`blocks ${from} to ${to} hold ${found.size} distinct transactions, and ${counted} were counted`);
  }

  /** The chain's last transaction must have been applied. */
  private async checkState(): Promise<void> {
    let last: string | undefined;
    for (let { height } = this.decided; last === undefined; height--) last = (await this.txsAt(height)).at(-1);
    const { key, value } = entryOf(last);
    await waitFor(`the last node to apply the write to ${key}`, async () => (await this.node(-1).query(key)) === value);
  }
}
