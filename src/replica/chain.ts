import type { AppBlock } from "../app/application.js";
import type { GuardedApp } from "../app/guard.js";
import { type Awaitable, all, andThen } from "../base/awaitable.js";
import { payloadOf, SEAL_BYTES } from "../crypto/signed-tx.js";
import { Block, MAX_TICKET, MAX_TICKET_STEP, ZERO_HASH } from "../wire/block.js";
import type { Commit } from "../wire/messages.js";
import type { Decision } from "./interfaces.js";

export type Head = Pick<Decision, "height" | "id" | "stateHash" | "lastTicket">;

export const GENESIS: Head = { height: 0, id: ZERO_HASH, stateHash: ZERO_HASH, lastTicket: 0 };

export interface ChainOptions {
  readonly app: GuardedApp;
  /** Present when transactions are signed. The application then sees only their payloads. */
  readonly verifyTxs: ((txs: readonly Uint8Array[]) => Awaitable<boolean[]>) | undefined;
}

/** Validates and applies the block that follows the head. */
export class Chain {
  head = GENESIS;
  private parsed: { bytes: Uint8Array; block: Block | undefined } | undefined;
  /** What to cut off a transaction to get what the application sees. */
  readonly sealBytes: number;

  constructor(private readonly options: ChainOptions) {
    this.sealBytes = options.verifyTxs ? SEAL_BYTES : 0;
  }

  /** For each transaction, why it may not enter the mempool, if it may not. */
  check(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    return andThen(this.options.verifyTxs?.(txs), (signed) =>
      all(txs.map((tx, index) => (signed?.[index] === false ? "its signature is bad" : this.checkPayload(tx)))),
    );
  }

  /** The block that is applied is nearly always the one last validated. */
  parse(bytes: Uint8Array): Block | undefined {
    if (this.parsed?.bytes !== bytes) this.parsed = { bytes, block: Block.parse(bytes) };
    return this.parsed.block;
  }

  /** The paper's validate(v): why the block may not follow the head, if it may not. */
  validate(bytes: Uint8Array): Awaitable<string | undefined> {
    const { app, verifyTxs } = this.options;
    const { head } = this;
    const block = this.parse(bytes);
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

  checkPayload(tx: Uint8Array): Awaitable<string | undefined> {
    return this.options.app.check(this.sealBytes > 0 ? payloadOf(tx) : tx, this.head.height + 1);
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
  if (lastTicket < spent || lastTicket > Math.min(spent + MAX_TICKET_STEP, MAX_TICKET))
    return "its last ticket is out of range";
  // Rising tickets, the usual case, are distinct.
  if (tickets.every((ticket, index) => ticket > (index === 0 ? spent : (tickets[index - 1] ?? 0)))) return undefined;
  const reused = tickets.some((ticket) => ticket <= spent) || new Set(tickets).size < tickets.length;
  return reused ? "it uses a ticket twice" : undefined;
}
