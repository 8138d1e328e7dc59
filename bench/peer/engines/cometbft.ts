import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK, startTestnet, type Testnet } from "./testnet.js";
import { keyOf, type Rates, txAt, type Window } from "./workload.js";

const BATCH_TXS = 250;
const START_LIMIT_MS = 60_000;
const POLL_MS = 50;

export interface PeerLoad {
  /** Transactions sent and not yet decided; 0 for empty blocks. */
  readonly inFlight: number;
  /** Without gossip, a transaction waits for the node that it was sent to. That costs latency, and saves work. */
  readonly gossip: boolean;
}

export async function measureCometBft(
  binary: string,
  directory: string,
  { inFlight, gossip }: PeerLoad,
  { warmupMs, durationMs }: Window,
): Promise<Rates> {
  const net = await startTestnet(binary, directory, gossip);
  try {
    await untilAllDecide(net);
    const chain = new ChainReader(net);
    let sent = 0;
    async function driveFor(ms: number): Promise<{ atMs: number; height: number; txs: number }> {
      if (inFlight === 0) await sleep(ms);
      for (const endMs = performance.now() + ms; inFlight > 0 && performance.now() < endMs; await sleep(POLL_MS)) {
        await chain.follow();
        const batches = [];
        for (; sent - chain.txs < inFlight; sent += BATCH_TXS) batches.push(send(net, sent));
        await Promise.all(batches);
      }
      net.check();
      return chain.follow();
    }
    const from = await driveFor(warmupMs);
    const to = await driveFor(durationMs);
    if (to.height === from.height || (inFlight > 0 && !(await holds(net, txAt(0)))))
      throw new Error("CometBFT did not do the work");
    const seconds = (to.atMs - from.atMs) / 1000;
    return { blocksPerSecond: (to.height - from.height) / seconds, txPerSecond: (to.txs - from.txs) / seconds };
  } finally {
    await net.stop();
  }
}

/** Counts the transactions in the first node's blocks. */
class ChainReader {
  txs = 0;
  private height = 0;

  constructor(private readonly net: Testnet) {}

  async follow(): Promise<{ atMs: number; height: number; txs: number }> {
    const latest = await heightOf(this.net, 0);
    const atMs = performance.now();
    // The endpoint gives twenty blocks at a time.
    for (; this.height < latest; this.height = Math.min(latest, this.height + 20)) {
      const range = { minHeight: String(this.height + 1), maxHeight: String(Math.min(latest, this.height + 20)) };
      const [page] = await call<{ block_metas: { num_txs: string }[] }>(this.net, 0, "blockchain", [range]);
      for (const { num_txs } of page?.block_metas ?? []) this.txs += Number(num_txs);
    }
    return { atMs, height: latest, txs: this.txs };
  }
}

async function untilAllDecide(net: Testnet): Promise<void> {
  for (const endMs = performance.now() + START_LIMIT_MS; performance.now() < endMs; await sleep(500)) {
    net.check();
    const ready = async (_: number, node: number) => {
      const [info] = await call<{ n_peers: string }>(net, node, "net_info", [{}]);
      return Number(info?.n_peers) === net.rpcPorts.length - 1 && (await heightOf(net, node)) > 12;
    };
    if ((await Promise.all(net.rpcPorts.map(ready)).catch(() => [false])).every(Boolean)) return;
  }
  throw new Error(`CometBFT was not deciding on a full mesh after ${START_LIMIT_MS} ms`);
}

async function heightOf(net: Testnet, node: number): Promise<number> {
  const [status] = await call<{ sync_info: { latest_block_height: string } }>(net, node, "status", [{}]);
  return Number(status?.sync_info.latest_block_height);
}

function send(net: Testnet, first: number): Promise<unknown> {
  const txs = Array.from({ length: BATCH_TXS }, (_, index) => ({
    tx: Buffer.from(txAt(first + index)).toString("base64"),
  }));
  return call(net, (first / BATCH_TXS) % net.rpcPorts.length, "broadcast_tx_async", txs);
}

async function holds(net: Testnet, tx: string): Promise<boolean> {
  const [reply] = await call<{ response: { value: string | null } }>(net, 1, "abci_query", [
    { data: Buffer.from(keyOf(tx)).toString("hex") },
  ]);
  return Boolean(reply?.response.value);
}

/** Sends one JSON-RPC batch that calls `method` once for each set of parameters. */
async function call<T>({ rpcPorts }: Testnet, node: number, method: string, calls: readonly object[]): Promise<T[]> {
  const body = JSON.stringify(calls.map((params, id) => ({ jsonrpc: "2.0", id, method, params })));
  const response = await fetch(`http://${LOOPBACK}:${rpcPorts[node]}`, {
    method: "POST",
    body,
    signal: AbortSignal.timeout(30_000),
  });
  const replies = [await response.json()].flat() as { result: T; error?: unknown }[];
  const failed = replies.find(({ error }) => error);
  if (failed) throw new Error(`CometBFT refused ${method}: ${JSON.stringify(failed.error)}`);
  return replies.map(({ result }) => result);
}
