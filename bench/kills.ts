/** SIGKILLs whole processes, and checks that their directories lose nothing that a user was told of. */
import { cpSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../src/base/errors.js";
import { usableCores } from "../src/base/hardware.js";
import { packagePath } from "../src/base/paths.js";
import { Random } from "../src/base/random.js";
import { type ScenarioOptions, startCluster } from "../src/index.js";
import { DiskStore, logPath } from "../src/store/disk.js";
import { DRAFT_SUFFIX } from "../src/store/files.js";
import { MANIFEST, readManifest } from "../src/store/manifest.js";
import { NamedFiles } from "../src/store/node-files.js";
import { KEPT_SNAPSHOTS } from "../src/store/store.js";
import { audit } from "../src/tools/verify/audit.js";
import { Block } from "../src/wire/block.js";
import type { Commit } from "../src/wire/messages.js";
import { type FileCall, type Moment, runVictim } from "./kill-victim.js";

/** Each start replays the chain, so a directory is given up after this many kills. */
const KILLS_PER_DIRECTORY = 10;
const FIXTURES = ["store-1-kv", "store-1-kv-lagging", "store-1-kv-undecided"];
/** Short timeouts and loss make for kills in later rounds too. */
const ROUGH = { loss: 0.1, timeoutPropose: 10, timeoutPrecommit: 5, repairInterval: 10 };
/** Blocks of one transaction leave others waiting, so that there is always something to propose early. */
const PIPELINED = { pipeline: true, earlyTimeouts: true, blockTxs: 1 };
/** Starting threads is most of a kill's cost, and the pool's have no part in storage. */
const NO_POOL = { verify: "inline" } as const;

/** The steps of a migration before the new manifest takes the old one's place: its flush, and its renaming. */
export const BEFORE_RENAME: readonly FileCall[] = ["fsyncSync:1", "renameSync:1"];
/** And after: the directory's flush, and the flushes before and after a log's first sync mark. */
export const AFTER_RENAME: readonly FileCall[] = ["fsyncSync:2", "fdatasyncSync:1", "fdatasyncSync:2"];

export const PRUNED = { snapshotEvery: 2, retainBlocks: 1 };
/**
 * The steps of a snapshot with its prune, and of a restore. Each writes two files, and for each flushes it, renames it
 * and flushes the directory. Then it removes old files, and flushes the directory after each.
 */
export const SNAPSHOT_STEPS: readonly FileCall[] = [
  "renameSync:1",
  "fsyncSync:1",
  "renameSync:2",
  "fsyncSync:2",
  "rmSync:1",
  "fsyncSync:3",
  "rmSync:2",
  "fsyncSync:4",
];

/** Two kills: one that leaves a node behind all retained blocks, and one at a step of its restore. */
export function duringRestore(before: FileCall, node = 1): Moment[] {
  return [
    { afterBlocks: 6 * PRUNED.snapshotEvery, without: node },
    { before, node },
  ];
}

export interface KillCounts {
  kills: number;
  /** Kills that were seen to leave a migration begun and not finished. */
  midMigration: number;
  /** Kills that were seen to leave a snapshot, a prune or a restore begun and not finished. */
  midSnapshot: number;
  blocks: number;
  submits: number;
}

export interface Series {
  /** A directory of format 1 under `test/fixtures` to start from. */
  readonly fixture?: string | undefined;
  readonly options?: ScenarioOptions | undefined;
  readonly moments: readonly Moment[];
}

/** Uses directories under `root` in turn. Half start in format 1, half are pipelined, and a third are pruned. Throws at the first loss. */
export async function killRepeatedly(root: string, kills: number): Promise<KillCounts> {
  const total = { kills: 0, midMigration: 0, midSnapshot: 0, blocks: 0, submits: 0 };
  let [next, failed] = [0, false];
  async function work(): Promise<void> {
    for (let index = next++; index * KILLS_PER_DIRECTORY < kills && !failed; index = next++) {
      const dataDir = join(root, String(index));
      const series = seriesOf(index, Math.min(KILLS_PER_DIRECTORY, kills - index * KILLS_PER_DIRECTORY));
      const counts = await killSeries(dataDir, series).catch((cause) => {
        failed = true;
        throw new Error(`${dataDir}: ${messageOf(cause)}`, { cause });
      });
      for (const name of ["kills", "midMigration", "midSnapshot", "blocks", "submits"] as const)
        total[name] += counts[name];
      rmSync(dataDir, { recursive: true });
    }
  }
  const outcomes = await Promise.allSettled(Array.from({ length: usableCores() }, work));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return total;
}

function seriesOf(index: number, kills: number): Series {
  const random = new Random("kills", index);
  // One in five comes at any moment of start-up or recovery. The rest wait until the chain is growing again.
  const moments = Array.from(
    { length: kills },
    (_, kill): Moment =>
      kill % 5 === 3 ? { shareOfStartUp: random.below(100) / 100 } : { msAfterSubmit: random.below(60) },
  );
  const pruned = index % 3 === 2;
  const options = { ...(index % 8 < 4 && PIPELINED), ...(pruned && PRUNED) };
  if (pruned && kills === KILLS_PER_DIRECTORY) {
    const step = () => random.pick(SNAPSHOT_STEPS);
    moments.splice(4, 5, { before: step(), node: 0 }, { before: step(), node: 2 }, ...duringRestore(step()), {
      before: step(),
      node: 3,
    });
  }
  if (index % 4 === 3) return { moments, options: { ...options, protocol: "classic", nodes: 4 } };
  if (index % 2 === 1) return { moments, options };
  const migration = [{ before: random.pick(BEFORE_RENAME) }, { before: random.pick(AFTER_RENAME) }];
  return {
    fixture: random.pick(FIXTURES),
    options,
    moments: [...migration, ...moments.slice(2)].slice(0, kills),
  };
}

/** Kills one process after another on one directory, and then checks it. */
export async function killSeries(dataDir: string, { fixture, options, moments }: Series): Promise<KillCounts> {
  const original = fixture && packagePath("test", "fixtures", fixture);
  if (original) cpSync(original, dataDir, { recursive: true });
  const inherited = original ? await verifiedChain(original) : [];
  const blocks = new Map(inherited.map(({ height, id }) => [height, id]));
  const submits = new Map<string, number>();
  let [midMigration, midSnapshot, startUpMs] = [0, 0, 0];

  for (const [life, moment] of moments.entries()) {
    const told = await runVictim({ dataDir, ...ROUGH, ...NO_POOL, ...options }, life, moment, startUpMs);
    startUpMs = told.startUpMs ?? startUpMs;
    for (const [height, id] of told.blocks) {
      if (blocks.has(height)) throw new Error(`height ${height} was decided again after a kill`);
      blocks.set(height, id);
    }
    for (const [key, height] of told.submits) submits.set(key, height);
    if (!("before" in moment)) continue;
    if (moment.node !== undefined) midSnapshot += Number(isMidSnapshot(dataDir, moment.node));
    else if (original && isMidMigration(dataDir, original)) midMigration++;
  }

  expectKept(await verifiedChain(dataDir), blocks, submits);
  const cluster = await startCluster({ dataDir, ...NO_POOL, ...options });
  const keys = [...submits.keys()];
  const values = await Promise.all(keys.map((key) => cluster.query(key))).finally(() => cluster.stop());
  const missing = keys.find((_, index) => values[index] !== "yes");
  if (missing) throw new Error(`the acknowledged key ${missing} has no value after reopening`);
  return {
    kills: moments.length,
    midMigration,
    midSnapshot,
    blocks: blocks.size - inherited.length,
    submits: submits.size,
  };
}

/** Whether the new manifest is only drafted, or is in place while some log has nothing of format 2 in it. */
function isMidMigration(dataDir: string, original: string): boolean {
  const { format, powers } = readManifest(dataDir);
  if (format === 1) return existsSync(join(dataDir, MANIFEST + DRAFT_SUFFIX));
  return powers.some((_, node) => statSync(logPath(dataDir, node)).size === statSync(logPath(original, node)).size);
}

/** Whether the node has a draft, or a snapshot that it has yet to remove. */
function isMidSnapshot(dataDir: string, node: number): boolean {
  const snapshots = new NamedFiles(logPath(dataDir, node)).heights("snapshot");
  return readdirSync(dataDir).includes(`node-${node}${DRAFT_SUFFIX}`) || snapshots.length > KEPT_SNAPSHOTS;
}

/** The retained blocks of the longest chain in a directory that passes `verify`, which includes its search for double signatures. */
async function verifiedChain(dataDir: string): Promise<Commit[]> {
  const { failure, nodes } = await audit(dataDir);
  if (failure) throw new Error(`verify fails at height ${failure.height}, node ${failure.node}: ${failure.reason}`);
  const longest = nodes.reduce((best, node) => (node.height > best.height ? node : best));
  const store = new DiskStore(logPath(dataDir, longest.id), 0, "read");
  const chain = Array.from(
    { length: store.latest + 1 - store.oldest },
    (_, index) => store.commit(store.oldest + index) ?? [],
  ).flat();
  store.close();
  return chain;
}

/** A pruned block is vouched for by those that follow it, and its submits by the queries. */
function expectKept(chain: readonly Commit[], blocks: Map<number, string>, submits: Map<string, number>): void {
  const oldest = chain[0]?.height ?? 1;
  for (const [height, id] of blocks) {
    if (height >= oldest && chain[height - oldest]?.id !== id)
      throw new Error(`the block decided at height ${height} is lost`);
  }
  const applied = chain.flatMap(({ height, block }) =>
    (Block.parse(block)?.txs() ?? []).map((tx) => ({ height, text: String(tx) })),
  );
  for (const [key, height] of submits) {
    const heights = applied.filter(({ text }) => text === `${key}=yes`).map((tx) => tx.height);
    if (String(heights) !== (height >= oldest ? String(height) : ""))
      throw new Error(`the key ${key} was acknowledged at height ${height}, and is stored at [${heights}]`);
  }
}
