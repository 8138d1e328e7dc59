import { hash } from "node:crypto";
import { Block } from "../../wire/block.js";
import type { NodeView, StoredBlock } from "../node-view.js";

const [MOST_CACHED_BLOCKS, MOST_CACHED_BYTES] = [128, 2 ** 22];
/** About what a transaction's view and hash take. */
const BYTES_PER_CUT_TX = 200;

/** A transaction's name in the RPC: its SHA-256, in upper-case hex. */
export function txHash(tx: Uint8Array): string {
  return hash("sha256", tx, "hex").toUpperCase();
}

/** A block from a node's store. Its transactions are cut out and hashed only when asked for, and then once. */
export class DecidedBlock {
  readonly height: number;
  readonly header: Block;
  #txs: readonly Buffer[] | undefined;
  #txHashes: readonly string[] | undefined;

  constructor(readonly commit: StoredBlock) {
    const header = Block.parse(commit.block);
    if (!header) throw new Error(`the stored block at height ${commit.height} is malformed`);
    this.height = commit.height;
    this.header = header;
  }

  get memoryBytes(): number {
    return this.commit.block.length + this.header.txCount * BYTES_PER_CUT_TX;
  }

  get txs(): readonly Buffer[] {
    this.#txs ??= this.header.txs();
    return this.#txs;
  }

  get txHashes(): readonly string[] {
    // Most blocks are only hashed, and a view of each transaction would be the greater part of what the cache keeps.
    this.#txHashes ??= (this.#txs ?? this.header.txs()).map(txHash);
    return this.#txHashes;
  }
}

/** Reads a node's blocks. The last few that were read are kept, since most readers want the newest. */
export class BlockReader {
  private readonly cache = new Map<number, DecidedBlock>();
  private cachedBytes = 0;

  constructor(private readonly node: NodeView) {}

  /** `undefined` if the node does not hold it. */
  async at(height: number): Promise<DecidedBlock | undefined> {
    return (await this.from(height, height))[0];
  }

  /** The first few of the blocks `from` to `to`, or none if the node does not hold the first. */
  async from(from: number, to: number): Promise<DecidedBlock[]> {
    if (from < this.node.oldest || from > this.node.height) return [];
    const cached: DecidedBlock[] = [];
    for (let block = this.cache.get(from); block && block.height <= to; block = this.cache.get(block.height + 1))
      cached.push(block);
    if (cached.length > 0) return cached;
    const stored = await this.node.blocks(from, to);
    return stored[0]?.height === from ? stored.map((commit) => this.keep(commit)) : [];
  }

  /** The application's state after a block. It is unknown if, under `pipeline`, no later block names it. */
  async stateAfter({ height, commit }: DecidedBlock): Promise<string | undefined> {
    if (commit.stateAfter !== undefined) return commit.stateAfter;
    const next = await this.at(height + 1);
    if (!next?.header.early) return next?.header.stateHash;
    const afterNext = await this.at(height + 2);
    return afterNext?.header.early ? afterNext.header.stateHash : undefined;
  }

  private keep(commit: StoredBlock): DecidedBlock {
    const known = this.cache.get(commit.height);
    if (known) return known;
    for (const [height, oldest] of this.cache) {
      if (this.cache.size < MOST_CACHED_BLOCKS && this.cachedBytes <= MOST_CACHED_BYTES) break;
      this.cache.delete(height);
      this.cachedBytes -= oldest.memoryBytes;
    }
    const block = new DecidedBlock(commit);
    this.cache.set(commit.height, block);
    this.cachedBytes += block.memoryBytes;
    return block;
  }
}
