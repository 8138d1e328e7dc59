import type { AppBlock } from "../app/application.js";
import { describeAppFailure, type GuardedApp } from "../app/guard.js";
import { type Awaitable, all, andThen } from "../awaitable.js";
import type { NodeId } from "../consensus/types.js";
import { payloadOf, SEAL_BYTES } from "../crypto/signed-tx.js";
import { LIMITS } from "../limits.js";
import { Block, encodeBlock, MAX_TICKET_STEP, type Tx, ZERO_HASH } from "../wire/block.js";
import type { Commit } from "../wire/messages.js";
import type { Decision, Observer } from "./interfaces.js";

export type Head = Pick<Decision, "height" | "id" | "stateHash" | "lastTicket">;

export const GENESIS: Head = { height: 0, id: ZERO_HASH, stateHash: ZERO_HASH, lastTicket: 0 };

export interface ChainOptions {
  readonly self: NodeId;
  readonly app: GuardedApp;
  readonly observer: Pick<Observer, "warn" | "count">;
  /** Present when transactions are signed. The application then sees only their payloads. */
  readonly verifyTxs: ((txs: readonly Uint8Array[]) => Awaitable<boolean[]>) | undefined;
  now(): number;
}

/** Builds, validates and applies the block that follows the head. */
export class Chain {
  head = GENESIS;
  private readonly sealBytes: number;

  constructor(private readonly options: ChainOptions) {
    this.sealBytes = options.verifyTxs ? SEAL_BYTES : 0;
  }

  /** For each transaction, why it may not enter the mempool, if it may not. */
  check(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    return andThen(this.options.verifyTxs?.(txs), (signed) =>
      all(txs.map((tx, index) => (signed?.[index] === false ? "its signature is bad" : this.checkPayload(tx)))),
    );
  }

  /** Leaves out the generated transactions that the application would refuse from a client. */
  screen(txs: readonly Tx[]): Awaitable<readonly Tx[]> {
    if (!this.options.app.checksTxs) return txs;
    return andThen(all(txs.map(({ bytes }) => this.checkPayload(bytes))), (reasons) => {
      const passed = txs.filter((_, index) => reasons[index] === undefined);
      this.options.observer.count("txRefused", txs.length - passed.length);
      return passed;
    });
  }

  /** The paper's getValue(). `undefined` if the application fails to give one. */
  build(offered: readonly Tx[], withinMs: number): Awaitable<Uint8Array | undefined> {
    const { self, observer, now } = this.options;
    const { height: parentHeight, id: parent, stateHash, lastTicket: spent } = this.head;
    const height = parentHeight + 1;
    return andThen(this.choose(offered, height, withinMs), (txs) => {
      if (!txs) return undefined;
      // If the application takes none of the client's transactions, all on offer are spent, lest they come up forever.
      const lastTicket = highestTicket(txs) || highestTicket(offered) || spent;
      const block = encodeBlock({ height, proposer: self, timeMs: now(), parent, stateHash, lastTicket }, txs);
      if (block.length <= LIMITS.blockBytes) return block;
      observer.warn(describeAppFailure(self, "getValue", height, `its block is over ${LIMITS.blockBytes} bytes`));
      return undefined;
    });
  }

  /** The paper's validate(v): why the block may not follow the head, if it may not. */
  validate(bytes: Uint8Array): Awaitable<string | undefined> {
    const { app, verifyTxs } = this.options;
    const { head } = this;
    const block = Block.parse(bytes);
    if (!block) return "it is malformed";
    const fault = linkFault(block, head) ?? ticketFault(block, head);
    if (fault) return fault;
    if (block.stateHash !== head.stateHash) {
      return `it names state ${block.stateHash}, and this node's application is in ${head.stateHash}`;
    }
    return andThen(block.txCount > 0 ? verifyTxs?.(block.txs()) : undefined, (signed) => {
      if (signed?.includes(false)) return "one of its transactions has a bad signature";
      return this.head === head ? app.validate(new BlockView(block, this.sealBytes)) : "its height has passed";
    });
  }

  apply({ height, round, id }: Commit, block: Block, decidedMs: number | null): Awaitable<Decision> {
    return andThen(this.options.app.apply(new BlockView(block, this.sealBytes)), (stateHash) => {
      const { parent, txCount, lastTicket, tickets, timeMs: proposedMs } = block;
      const decision = { height, round, id, parent, stateHash, txCount, lastTicket, tickets, proposedMs, decidedMs };
      this.head = decision;
      return decision;
    });
  }

  private checkPayload(tx: Uint8Array): Awaitable<string | undefined> {
    return this.options.app.check(this.sealBytes > 0 ? payloadOf(tx) : tx, this.head.height + 1);
  }

  private choose(offered: readonly Tx[], height: number, withinMs: number): Awaitable<readonly Tx[] | undefined> {
    if (!this.options.app.choosesTxs) return offered;
    // Each gets a view of its own, by which it is known again in the application's answer.
    const byView = new Map(offered.map((tx) => [tx.bytes.subarray(0, tx.bytes.length - this.sealBytes), tx]));
    return andThen(this.options.app.getValue([...byView.keys()], height, withinMs), (chosen) => {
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

/** Cuts the transactions out only for an application that reads them. */
class BlockView implements AppBlock {
  readonly height: number;
  readonly proposer: number;
  readonly txCount: number;
  readonly #block: Block;
  readonly #sealBytes: number;
  #txs: Uint8Array[] | undefined;

  constructor(block: Block, sealBytes: number) {
    ({ height: this.height, proposer: this.proposer, txCount: this.txCount } = block);
    this.#block = block;
    this.#sealBytes = sealBytes;
  }

  get txs(): readonly Uint8Array[] {
    this.#txs ??= this.#block.txs(this.#sealBytes);
    return this.#txs;
  }
}

export function linkFault(block: Block, head: Pick<Head, "height" | "id">): string | undefined {
  if (block.height !== head.height + 1) return `it is for height ${block.height}`;
  return block.parent === head.id ? undefined : `its parent is ${block.parent}, not ${head.id}`;
}

/** A ticket is good for one block, which is what makes a submitted transaction apply exactly once. */
function ticketFault({ lastTicket, tickets }: Block, { lastTicket: spent }: Head): string | undefined {
  if (lastTicket < spent || lastTicket > spent + MAX_TICKET_STEP) return "its last ticket is out of range";
  if (tickets.length === 0) return undefined;
  const reused = tickets.some((ticket) => ticket <= spent) || new Set(tickets).size < tickets.length;
  return reused ? "it uses a ticket twice" : undefined;
}

function highestTicket(txs: readonly Tx[]): number {
  return txs.reduce((highest, { ticket }) => Math.max(highest, ticket), 0);
}

function take<K, V>(map: Map<K, V>, key: K): V | undefined {
  const value = map.get(key);
  map.delete(key);
  return value;
}

function contentOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("latin1");
}
