/** When a node takes a snapshot. That follows from the chain alone, since f+1 nodes must have taken the same one. */
import type { Block } from "../../wire/block.js";

const MIB = 2 ** 20;
/** Replaying a height, or a transaction, costs about as much as this many more bytes. */
const WEIGHT = { height: 4096, tx: 64 };
/** The chain gains at least this much weight between snapshots, which keeps them a small part of a node's work. */
const LEAST_STEP = { bytes: 4 * MIB, states: 4 };
const LEAST_HEIGHTS_TO_PRUNE = 16;

export interface SnapshotSettings {
  readonly snapshotEvery?: number | undefined;
  readonly retainBlocks?: number | undefined;
}

/** The weight of all blocks before a height, and with it. */
export interface ChainWeight {
  readonly before: number;
  readonly after: number;
}

export function weightOf(block: Block, bytes: number): number {
  return bytes + WEIGHT.height + WEIGHT.tx * block.txCount;
}

/**
 * `stateBytes` is the size of the application's last snapshot. Steps are powers of two, so nodes that disagree on that
 * size for a while still meet at the larger step.
 */
export function isSnapshotDue(
  height: number,
  weight: ChainWeight,
  stateBytes: number,
  { snapshotEvery, retainBlocks }: SnapshotSettings,
): boolean {
  if (snapshotEvery !== undefined) return height % snapshotEvery === 0;
  const scale = 2 ** Math.max(0, Math.ceil(Math.log2((LEAST_STEP.states * stateBytes) / LEAST_STEP.bytes)));
  const step = scale * LEAST_STEP.bytes;
  if (Math.floor(weight.after / step) > Math.floor(weight.before / step)) return true;
  // Pruning waits for a snapshot, so a chain of small blocks needs some by height too.
  if (retainBlocks === undefined) return false;
  return height % (scale * Math.max(Math.ceil(retainBlocks / 2), LEAST_HEIGHTS_TO_PRUNE)) === 0;
}
