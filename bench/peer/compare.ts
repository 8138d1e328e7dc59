import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { measureCometBft, type PeerLoad } from "./cometbft.js";
import { ourEmptyBlocks, ourSaturated } from "./ours.js";
import type { Rates, Window } from "./workload.js";

/** CometBFT is measured under each of these loads, and is credited with its best rate. */
const PEER_LOADS: PeerLoad[] = [
  { inFlight: 10_000, gossip: true },
  { inFlight: 30_000, gossip: false },
];

export type Comparison = Record<"cometbft" | "classic" | "fast", Rates> & { cometbftWithGossip: number };

/**
 * Measures each engine twice: blocks a second with no load, and transactions a second when saturated. All stores are
 * on the same file system.
 */
export async function compareOnce(binary: string, window: Window): Promise<Comparison> {
  const root = mkdtempSync(join(tmpdir(), "fast-tendermint-peer-"));
  const clean = () => rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  process.on("exit", clean);
  async function inFreshDirectory(measure: (directory: string) => Promise<Rates>): Promise<Rates> {
    const directory = mkdtempSync(join(root, "run-"));
    const rates = await measure(directory);
    rmSync(directory, { recursive: true });
    return rates;
  }
  const ours = async (protocol: "fast" | "classic") => ({
    blocksPerSecond: (await inFreshDirectory((directory) => ourEmptyBlocks(protocol, directory, window)))
      .blocksPerSecond,
    txPerSecond: (await inFreshDirectory((directory) => ourSaturated(protocol, directory, window))).txPerSecond,
  });
  try {
    const peer = (load: PeerLoad) => inFreshDirectory((directory) => measureCometBft(binary, directory, load, window));
    const { blocksPerSecond } = await peer({ inFlight: 0, gossip: true });
    const fast = await ours("fast");
    const loaded: number[] = [];
    for (const load of PEER_LOADS) loaded.push((await peer(load)).txPerSecond);
    return {
      cometbft: { blocksPerSecond, txPerSecond: Math.max(...loaded) },
      cometbftWithGossip: loaded[0] ?? 0,
      fast,
      classic: await ours("classic"),
    };
  } finally {
    process.off("exit", clean);
    clean();
  }
}
