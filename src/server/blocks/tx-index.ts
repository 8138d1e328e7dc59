/**
 * Finds blocks and transactions by hash, and pages through transactions by height. It holds nothing but what the node's
 * blocks say, so one that is missing, damaged, behind or of another chain is simply built again.
 *
 * Its keys, where a hash is cut to its first 16 bytes, one character to a byte:
 * - `span`: a `Span`, as JSON;
 * - `t` and a transaction's hash: the height and the place of its latest occurrence;
 * - `b` and a block's id: its height;
 * - `c` and a height: how many transactions were indexed before that block;
 * - `k` and a height: that block's `b` and `t` keys in a row, to delete once it is pruned.
 */
import { messageOf } from "../../base/errors.js";
import { type NodeView, Unavailable } from "../node-view.js";
import type { BlockReader, DecidedBlock } from "./block-reader.js";
import { Follower } from "./follower.js";
import type { Change, IndexStore } from "./index-store.js";

export interface TxPlace {
  readonly block: DecidedBlock;
  readonly index: number;
}

/** The transactions of a range of heights, which are numbered from `start` up to, but not including, `end`. */
export interface TxRange {
  readonly start: number;
  readonly end: number;
}

/** The index covers the heights `first` to `last`, and the transactions in them. */
interface Span extends TxRange {
  readonly format: typeof FORMAT;
  readonly chainId: string;
  readonly withTxs: boolean;
  readonly first: number;
  readonly last: number;
  /** Absent if block `last` could not be read. */
  readonly lastId: string | undefined;
}

const FORMAT = 1;
const KEY_LENGTH = 17;
/** Heights. A long prune is spread over several steps, so that lookups do not wait for all of it. */
const MOST_PRUNED_AT_ONCE = 256;
/** How many times a step may fail, with a new index each time, before the index is given up. */
const MOST_FAILURES = 3;

export class TxIndex extends Follower {
  /** Absent until the store has been opened and checked. */
  private span: Span | undefined;
  private failures = 0;
  /** Why the store must be made anew, if it must. */
  private damage: string | undefined;

  constructor(
    node: NodeView,
    private readonly reader: BlockReader,
    private readonly store: IndexStore,
    /** If this is false, it holds blocks alone. */
    readonly withTxs = true,
  ) {
    super(node);
  }

  /** Call when the node may have new blocks. A temporary chain is short, so its index waits for the first lookup. */
  follow(): void {
    if (this.store.durable || this.span) this.wake();
  }

  async findTx(hash: string): Promise<TxPlace | undefined> {
    const [height = 0, index = 0] = await this.lookUp(keyOf("t", hash));
    const block = await this.reader.at(height);
    return block?.txHashes[index] === hash ? { block, index } : undefined;
  }

  async findBlock(id: string): Promise<DecidedBlock | undefined> {
    const [height = 0] = await this.lookUp(keyOf("b", id));
    const block = await this.reader.at(height);
    return block?.commit.id === id.toLowerCase() ? block : undefined;
  }

  async txsBetween(fromHeight: number, toHeight: number): Promise<TxRange> {
    const span = await this.caughtUp();
    const [from, to] = [Math.max(fromHeight, span.first, this.node.oldest), Math.min(toHeight, span.last)];
    if (from > to) return { start: 0, end: 0 };
    return { start: await this.txsBefore(from, span), end: await this.txsBefore(to + 1, span) };
  }

  /** The transaction with this number, unless it has been pruned since `txsBetween` gave the number. */
  async txAt(number: number): Promise<TxPlace | undefined> {
    const span = this.span ?? (await this.caughtUp());
    let [low, high] = [span.first, span.last];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((await this.txsBefore(middle, span)) <= number) low = middle;
      else high = middle - 1;
    }
    const index = number - (await this.txsBefore(low, span));
    const block = await this.reader.at(low);
    return block?.txs[index] ? { block, index } : undefined;
  }

  async close(): Promise<void> {
    await this.stop();
    await this.store.close();
  }

  protected async step(): Promise<void> {
    try {
      if (this.damage !== undefined) await this.restart();
      this.span ??= await this.open();
      await this.extend(this.span);
      await this.prune();
      if (this.damage === undefined) this.height = this.span.last;
    } catch (error) {
      if (error instanceof Unavailable) throw error;
      this.failed(error);
    }
  }

  private async open(): Promise<Span> {
    await this.store.open();
    const [text] = await this.store.getMany(["span"]);
    const span: Span | undefined = text === undefined ? undefined : JSON.parse(text);
    const isOfThisKind = span?.format === FORMAT && span.withTxs === this.withTxs;
    if (!isOfThisKind || span.chainId !== this.node.chain.chainId || span.last > this.node.height)
      return this.restart();
    // Set now, so that the store is not opened twice if the node is unavailable.
    this.span = span;
    const last = await this.reader.at(span.last);
    return last && last.commit.id !== span.lastId ? this.restart() : span;
  }

  private async restart(): Promise<Span> {
    const { oldest, chain } = this.node;
    this.height = -1;
    this.span = undefined;
    await this.store.reset();
    this.damage = undefined;
    const heights = { first: oldest, last: oldest - 1, lastId: undefined };
    this.span = { format: FORMAT, chainId: chain.chainId, withTxs: this.withTxs, ...heights, start: 0, end: 0 };
    return this.span;
  }

  private async extend(span: Span): Promise<void> {
    let { last, lastId, end } = span;
    if (last >= this.node.height) return;
    const blocks = await this.reader.from(last + 1, this.node.height);
    const forked = blocks[0] && lastId !== undefined && blocks[0].header.parent !== lastId;
    if (forked || last + 1 < this.node.oldest) return void (await this.restart());
    const changes: Change[] = [];
    const put = (key: string, value: string | number) => changes.push({ type: "put", key, value: String(value) });
    if (blocks.length === 0) {
      // The node has lost this block to damage, and can do without it. So must the index.
      put(`c${++last}`, end);
      lastId = undefined;
    }
    for (const block of blocks) {
      const { height, commit } = block;
      const txHashes = this.withTxs ? block.txHashes : [];
      const [blockKey, txKeys] = [keyOf("b", commit.id), txHashes.map((hash) => keyOf("t", hash))];
      put(blockKey, height);
      for (const [index, key] of txKeys.entries()) put(key, [height, index].join(" "));
      put(`c${height}`, end);
      put(`k${height}`, [blockKey, ...txKeys].join(""));
      [last, lastId, end] = [height, commit.id, end + txKeys.length];
    }
    await this.save(changes, { ...span, last, lastId, end });
  }

  /** Forgets the blocks that the node has pruned, and the oldest of any that there is no room for. */
  private async prune(): Promise<void> {
    const { store, node } = this;
    const mustGo = ({ first, last, start, end }: Span) =>
      first < last && (first < node.oldest || last - first + end - start >= store.capacity);
    for (let left = MOST_PRUNED_AT_ONCE; left > 0 && this.span && mustGo(this.span); left--) {
      const { span } = this;
      const { first } = span;
      const [row = ""] = await store.getMany([`k${first}`]);
      const keys = Array.from({ length: row.length / KEY_LENGTH }, (_, index) =>
        row.slice(index * KEY_LENGTH, (index + 1) * KEY_LENGTH),
      );
      // A transaction that was applied again later now points there.
      const places = await store.getMany(keys);
      const gone = [`c${first}`, `k${first}`, ...keys.filter((_, index) => numbersIn(places[index])[0] === first)];
      await this.save(
        gone.map((key) => ({ type: "del", key })),
        { ...span, first: first + 1, start: await this.txsBefore(first + 1, span) },
      );
    }
  }

  private async save(changes: Change[], span: Span): Promise<void> {
    await this.store.write([...changes, { type: "put", key: "span", value: JSON.stringify(span) }]);
    this.span = span;
  }

  /** A key that is not there is only missing once the index has every block that the node has reported. */
  private async lookUp(key: string): Promise<number[]> {
    const early = this.span && (await this.read(key));
    if (early !== undefined) return numbersIn(early);
    await this.caughtUp();
    return numbersIn(await this.read(key));
  }

  /** A height that has been pruned meanwhile counts as the first. */
  private async txsBefore(height: number, span: Span): Promise<number> {
    return height > span.last ? span.end : Number((await this.read(`c${height}`)) ?? span.start);
  }

  private async read(key: string): Promise<string | undefined> {
    try {
      return (await this.store.getMany([key]))[0];
    } catch (error) {
      // A store that is being made anew is closed for a moment.
      if (this.span) this.failed(error);
      throw new Unavailable(`the index cannot be read (${messageOf(error)}), and is being rebuilt. Try again later.`);
    }
  }

  private async caughtUp(): Promise<Span> {
    const { height } = this.node;
    if ((await this.reached(height)) && this.span) return this.span;
    if (this.failures >= MOST_FAILURES) throw new Error(`the index cannot be built: ${this.damage}`);
    throw new Unavailable(`the index has reached height ${Math.max(this.height, 0)} of ${height}. Try again later.`);
  }

  private failed(error: unknown): void {
    // LevelDB's own words are in the cause.
    this.damage = messageOf((error as Error | undefined)?.cause ?? error);
    this.span = undefined;
    this.height = -1;
    if (++this.failures >= MOST_FAILURES) void this.stop();
    else this.wake();
  }
}

function keyOf(kind: "t" | "b", hash: string): string {
  const key = Buffer.alloc(KEY_LENGTH, kind);
  key.write(hash, 1, "hex");
  return key.toString("latin1");
}

function numbersIn(value: string | undefined): number[] {
  return value?.split(" ").map(Number) ?? [];
}
