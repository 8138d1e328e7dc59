/** Whether a directory's size and its time to reopen stay flat when the same keys are written ten times as often. */
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ScenarioOptions, startCluster } from "../src/index.js";
import { figure } from "../src/report/format.js";

const KEYS = 1000;
const VALUE_BYTES = 240;
const REOPENINGS = 5;
/** Few enough that the smaller case is pruned too, since each round of writes makes at least one block. */
const RETAIN_BLOCKS = 64;

interface Footprint {
  readonly bytes: number;
  /** The median, until the first query is answered. */
  readonly reopenMs: number;
}

/** Compares `writes` with a tenth as many, without pruning and with it. `ratio` is the worst of those that must be flat. */
export async function snapshotGrowth(writes: number): Promise<{ ratio: number; lines: string[] }> {
  const ratios: number[] = [];
  const lines: string[] = [];
  for (const retainBlocks of [undefined, RETAIN_BLOCKS]) {
    const [few, many] = [await footprint(writes / 10, { retainBlocks }), await footprint(writes, { retainBlocks })];
    const [time, size] = [many.reopenMs / few.reopenMs, many.bytes / few.bytes];
    ratios.push(time, ...(retainBlocks ? [size] : []));
    lines.push(
      `${retainBlocks ? `retainBlocks ${retainBlocks}` : "unpruned"}: reopens in ${figure(many.reopenMs)} ms against ${figure(few.reopenMs)} (${figure(time)}×), and takes ${figure(many.bytes / 1e6)} MB against ${figure(few.bytes / 1e6)} (${figure(size)}×)`,
    );
  }
  return { ratio: Math.max(...ratios), lines };
}

async function footprint(writes: number, settings: ScenarioOptions): Promise<Footprint> {
  const dataDir = mkdtempSync(join(tmpdir(), "fast-tendermint-soak-"));
  const options = { ...settings, dataDir };
  try {
    const lastValue = await write(options, writes / KEYS);
    const bytes = readdirSync(dataDir).reduce((sum, name) => sum + statSync(join(dataDir, name)).size, 0);
    const times: number[] = [];
    while (times.length < REOPENINGS) times.push(await reopenMs(options, lastValue));
    return { bytes, reopenMs: times.sort((a, b) => a - b)[REOPENINGS >> 1] ?? 0 };
  } finally {
    rmSync(dataDir, { recursive: true });
  }
}

/** Each round sets every key. Returns the last value. */
async function write(options: ScenarioOptions, rounds: number): Promise<string> {
  const valueOfRound = (round: number) => String(round).padStart(VALUE_BYTES, "0");
  const cluster = await startCluster(options);
  try {
    for (let round = 1; round <= rounds; round++)
      await Promise.all(Array.from({ length: KEYS }, (_, key) => cluster.submit(`key-${key}=${valueOfRound(round)}`)));
  } finally {
    await cluster.stop();
  }
  return valueOfRound(rounds);
}

async function reopenMs(options: ScenarioOptions, expected: string): Promise<number> {
  const startMs = performance.now();
  const cluster = await startCluster(options);
  try {
    if ((await cluster.query("key-0")) !== expected) throw new Error("a key has lost its last value");
    return performance.now() - startMs;
  } finally {
    await cluster.stop();
  }
}
