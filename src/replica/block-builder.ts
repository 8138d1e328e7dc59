import { describeAppFailure, type GuardedApp } from "../app/guard.js";
import { type Awaitable, all, andThen } from "../base/awaitable.js";
import { LIMITS } from "../base/limits.js";
import type { NodeId, Round } from "../consensus/types.js";
import { Block, encodeBlock, type Tx, writeHeader } from "../wire/block.js";
import type { Chain } from "./chain.js";
import type { Observer } from "./interfaces.js";
import type { Mempool } from "./mempool/mempool.js";
import { type Timing, timeoutMs } from "./timing.js";

/** Even a slow application gets this long to build a block, whatever the propose timeout. */
const LEAST_BUILD_MS = 500;

export interface BlockBuilderOptions {
  readonly self: NodeId;
  readonly chain: Chain;
  readonly app: GuardedApp;
  readonly mempool: Mempool;
  readonly blockTxs: number;
  /** Makes a block of generated transactions with a blank header. It takes the place of the mempool. */
  readonly fullBlock: (() => Buffer) | undefined;
  readonly timing: Timing;
  readonly observer: Pick<Observer, "warn" | "count">;
  now(): number;
}

type Built = Awaitable<Uint8Array | undefined>;

/** The paper's getValue(): makes the block that follows the chain's head. */
export class BlockBuilder {
  constructor(private readonly options: BlockBuilderOptions) {}

  get hasTxs(): boolean {
    return this.options.fullBlock !== undefined || !this.options.mempool.isEmpty;
  }

  /** `undefined` if the application fails to give a block. */
  build(round: Round): Built {
    const { fullBlock, mempool, blockTxs, timing } = this.options;
    const withinMs = Math.max(timeoutMs(timing, "propose", round), LEAST_BUILD_MS);
    if (fullBlock) return this.buildFull(fullBlock(), withinMs);
    const offered = mempool.oldest(blockTxs);
    return round === 0 ? this.assemble(offered, withinMs) : this.buildValidated(offered, withinMs);
  }

  private buildFull(block: Buffer, withinMs: number): Built {
    const { self, app, chain, now } = this.options;
    if (app.checksTxs || app.choosesTxs) {
      const txs = (Block.parse(block)?.txs() ?? []).map((bytes) => ({ ticket: 0, bytes }));
      return andThen(this.screen(txs), (passed) => this.assemble(passed, withinMs));
    }
    const { height, id: parent, stateHash, lastTicket } = chain.head;
    writeHeader(block, { height: height + 1, proposer: self, timeMs: now(), parent, stateHash, lastTicket });
    return block;
  }

  /**
   * A round has failed, perhaps on a transaction that passes `check` and spoils any block. Every proposer would offer
   * it again, so this one finds it by bisection, and spends its ticket without it.
   */
  private buildValidated(offered: readonly Tx[], withinMs: number): Built {
    const { chain, observer } = this.options;
    const { head } = chain;
    let fault = "getValue fails on it";
    const attempt = (count: number, spend = 0): Built =>
      andThen(chain.head === head ? this.assemble(offered.slice(0, count), withinMs, spend) : undefined, (block) =>
        andThen(block && chain.validate(block), (reason) => {
          fault = reason ?? fault;
          return reason === undefined ? block : undefined;
        }),
      );
    const search = (good: number, bad: number): Built => {
      const middle = (good + bad) >> 1;
      if (middle > good)
        return andThen(attempt(middle), (block) => (block ? search(middle, bad) : search(good, middle)));
      if (chain.head === head) observer.warn(`a transaction passed check, yet no block can hold it: ${fault}`);
      return attempt(good, offered[good]?.ticket);
    };
    // If an empty block fails too, no transaction is to blame.
    return andThen(
      attempt(offered.length),
      (block) => block ?? andThen(attempt(0), (empty) => empty && search(0, offered.length)),
    );
  }

  private assemble(offered: readonly Tx[], withinMs: number, spend = 0): Built {
    const { self, chain, observer, now } = this.options;
    const { height: parentHeight, id: parent, stateHash, lastTicket: spent } = chain.head;
    const height = parentHeight + 1;
    return andThen(this.choose(offered, height, withinMs), (txs) => {
      if (!txs) return undefined;
      // If the application takes none of the client's transactions, all on offer are spent, lest they come up forever.
      const lastTicket = spend || highestTicket(txs) || highestTicket(offered) || spent;
      const block = encodeBlock({ height, proposer: self, timeMs: now(), parent, stateHash, lastTicket }, txs);
      if (block.length <= LIMITS.blockBytes) return block;
      observer.warn(describeAppFailure(self, "getValue", height, `its block is over ${LIMITS.blockBytes} bytes`));
      return undefined;
    });
  }

  /** Leaves out the generated transactions that the application would refuse from a client. */
  private screen(txs: readonly Tx[]): Awaitable<readonly Tx[]> {
    const { app, chain, observer } = this.options;
    if (!app.checksTxs) return txs;
    return andThen(all(txs.map(({ bytes }) => chain.checkPayload(bytes))), (reasons) => {
      const passed = txs.filter((_, index) => reasons[index] === undefined);
      observer.count("txRefused", txs.length - passed.length);
      return passed;
    });
  }

  private choose(offered: readonly Tx[], height: number, withinMs: number): Awaitable<readonly Tx[] | undefined> {
    const { app, chain } = this.options;
    if (!app.choosesTxs) return offered;
    // Each gets a view of its own, by which it is known again in the application's answer.
    const byView = new Map(offered.map((tx) => [tx.bytes.subarray(0, tx.bytes.length - chain.sealBytes), tx]));
    return andThen(app.getValue([...byView.keys()], height, withinMs), (chosen) => {
      if (!chosen) return undefined;
      const known = chosen.map((view) => take(byView, view));
      if (!known.includes(undefined)) return known as Tx[];
      // A copy of an offered transaction is still that transaction. Without its ticket it would be applied twice.
      const byContent = new Map<string, Tx[]>();
      for (const [view, tx] of byView) byContent.set(contentOf(view), [...(byContent.get(contentOf(view)) ?? []), tx]);
      return chosen.map(
        (bytes, index) => known[index] ?? byContent.get(contentOf(bytes))?.shift() ?? { ticket: 0, bytes },
      );
    });
  }
}

function highestTicket(txs: readonly Tx[]): number {
  let highest = 0;
  for (const { ticket } of txs) if (ticket > highest) highest = ticket;
  return highest;
}

function take<K, V>(map: Map<K, V>, key: K): V | undefined {
  const value = map.get(key);
  map.delete(key);
  return value;
}

function contentOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("latin1");
}
