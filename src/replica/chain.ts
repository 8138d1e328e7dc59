import type { StoredAppBlock } from "../app/application.js";
import type { GuardedApp } from "../app/guard.js";
import { Validation, type VerifyTxs } from "../app/validation.js";
import { type Awaitable, all, andThen } from "../base/awaitable.js";
import type { Hash } from "../crypto/backend.js";
import { payloadOf, SEAL_BYTES } from "../crypto/signed-tx.js";
import { Block, type BlockFormat, ZERO_HASH } from "../wire/block.js";
import type { Commit } from "../wire/messages.js";
import type { Decision, Head } from "./interfaces.js";
import { RecentLabels, type Settlement, settlementOf } from "./mempool/exactly-once.js";
import { type ChainWeight, weightOf } from "./sync/snapshot-schedule.js";

export type { Head };

/** All that follows from the blocks up to a head. */
export interface ChainState {
  readonly head: Head;
  readonly stateBeforeHead: string;
  readonly headFormat: BlockFormat;
  readonly weight: number;
  readonly labels: Uint8Array;
  readonly app: Uint8Array;
}

export const GENESIS: Head = { height: 0, id: ZERO_HASH, stateHash: ZERO_HASH, labelCount: 0 };

/** In place of a verdict that was no longer wanted. The block may be valid or not. */
export const ABANDONED = Symbol("abandoned");
/** Why a block is invalid, if it is. */
export type BlockVerdict = string | undefined | typeof ABANDONED;

export interface ChainOptions {
  readonly app: GuardedApp;
  readonly hash: Hash;
  /** The store format in which the chain was begun. */
  readonly firstFormat: BlockFormat;
  /** Present when transactions are signed. The application then sees only their payloads. */
  readonly verifyTxs: VerifyTxs | undefined;
  /** How many of a block's signatures are checked at a time. By default, all. */
  readonly sliceTxs?: number | undefined;
}

/** Validates and applies the block that follows the head. */
export class Chain {
  head = GENESIS;
  weight: ChainWeight = { before: 0, after: 0 };
  readonly labels = new RecentLabels();
  /** What to cut off a transaction to get what the application sees. */
  readonly sealBytes: number;
  private headFormat: BlockFormat;
  private stateBeforeHead: string | undefined;
  private parsed:
    | { bytes: Uint8Array; block: Block | undefined; settlement?: Settlement; txs?: Uint8Array[] }
    | undefined;

  constructor(private readonly options: ChainOptions) {
    this.sealBytes = options.verifyTxs ? SEAL_BYTES : 0;
    this.headFormat = options.firstFormat;
  }

  /** For each transaction, why it may not enter the mempool, if it may not. */
  check(txs: readonly Uint8Array[]): Awaitable<(string | undefined)[]> {
    return andThen(this.options.verifyTxs?.(txs), (signed) =>
      all(txs.map((tx, index) => (signed?.[index] === false ? "its signature is bad" : this.checkPayload(tx)))),
    );
  }

  checkPayload(tx: Uint8Array): Awaitable<string | undefined> {
    return this.options.app.check(this.sealBytes > 0 ? payloadOf(tx) : tx, this.head.height + 1);
  }

  /** The last result is kept, because the block that is applied is nearly always the one last validated. */
  parse(bytes: Uint8Array): Block | undefined {
    if (this.parsed?.bytes !== bytes) this.parsed = { bytes, block: Block.parse(bytes) };
    return this.parsed.block;
  }

  settlementOf(block: Block): Settlement {
    if (this.parsed?.block !== block) return settlementOf(block, this.options.hash);
    this.parsed.settlement ??= settlementOf(block, this.options.hash);
    return this.parsed.settlement;
  }

  /** The application gets the same views in `validate` and `apply`, in a new list each time, which it may reorder. */
  private viewOf(block: Block): BlockView {
    const kept = this.parsed?.block === block ? this.parsed : undefined;
    return new BlockView(block, () => {
      if (!kept) return block.txs(this.sealBytes);
      kept.txs ??= block.txs(this.sealBytes);
      return [...kept.txs];
    });
  }

  /** The state hash that the next block must name. */
  stateNamedBy({ early }: Block): string | undefined {
    return early ? this.stateBeforeHead : this.head.stateHash;
  }

  /** The paper's validate(v): why the block may not follow the head, if it may not. */
  validate(bytes: Uint8Array, isWanted: () => boolean): Awaitable<BlockVerdict> {
    const { app, verifyTxs, sliceTxs = Infinity } = this.options;
    const { head } = this;
    const block = this.parse(bytes);
    if (!block) return "it is malformed";
    const fault = linkFault(block, head) ?? this.labels.fault(block, this.settlementOf(block));
    if (fault) return fault;
    // A block that an earlier release left undecided may still be decided, but a chain never goes back to its format.
    if (block.format < this.headFormat) return `it has format ${block.format}`;
    if (block.stateHash !== this.stateNamedBy(block))
      return `it names state ${block.stateHash}, and this node's application has ${this.stateNamedBy(block)}`;
    const validation = new Validation(sliceTxs, isWanted);
    const verdict = andThen(verifyTxs && validation.verify(verifyTxs, block.txs(), true), (signed) => {
      if (validation.abandoned) return undefined;
      if (signed?.includes(false)) return "one of its transactions has a bad signature";
      return this.head === head ? app.validate(this.viewOf(block), validation) : "its height has passed";
    });
    return andThen(verdict, (reason): BlockVerdict => {
      validation.end();
      return validation.abandoned ? ABANDONED : reason;
    });
  }

  apply({ height, round, id, block: bytes }: Commit, block: Block, decidedMs: number | null): Awaitable<Decision> {
    const settlement = this.settlementOf(block);
    return andThen(this.options.app.apply(this.viewOf(block)), (stateHash) => {
      this.labels.record(settlement);
      const decision = {
        height,
        round,
        id,
        parent: block.parent,
        proposer: block.proposer,
        stateHash,
        txCount: block.txCount,
        settlement,
        labelCount: this.labels.count,
        proposedMs: block.timeMs,
        decidedMs,
      };
      this.stateBeforeHead = this.head.stateHash;
      this.headFormat = block.format;
      this.weight = { before: this.weight.after, after: this.weight.after + weightOf(block, bytes.length) };
      this.head = decision;
      return decision;
    });
  }

  /** `undefined` if the application fails to give its state. No block may be applied until the result is used. */
  capture(): Awaitable<ChainState | undefined> {
    const { head, stateBeforeHead = ZERO_HASH, headFormat, weight, labels } = this;
    return andThen(
      this.options.app.snapshot(head.height),
      (app) => app && { head, stateBeforeHead, headFormat, weight: weight.after, labels: labels.encode(), app },
    );
  }

  restore({ head, stateBeforeHead, headFormat, weight, labels, app }: ChainState): Awaitable<void> {
    return andThen(this.options.app.restore(app, head.height), () => {
      this.labels.restore(head.labelCount, labels);
      this.stateBeforeHead = stateBeforeHead;
      this.headFormat = headFormat;
      this.weight = { before: weight, after: weight };
      this.head = head;
    });
  }
}

/** Cuts the transactions out only for an application that reads them. */
class BlockView implements StoredAppBlock {
  readonly height: number;
  readonly proposer: number;
  readonly txCount: number;
  readonly #block: Block;
  readonly #cutOut: () => Uint8Array[];
  #txs: Uint8Array[] | undefined;

  constructor(block: Block, cutOut: () => Uint8Array[]) {
    this.height = block.height;
    this.proposer = block.proposer;
    this.txCount = block.txCount;
    this.#block = block;
    this.#cutOut = cutOut;
  }

  get format(): BlockFormat {
    return this.#block.format;
  }

  get txs(): readonly Uint8Array[] {
    this.#txs ??= this.#cutOut();
    return this.#txs;
  }
}

export function linkFault(block: Block, head: Pick<Head, "height" | "id">): string | undefined {
  if (block.height !== head.height + 1) return `it is for height ${block.height}`;
  return block.parent === head.id ? undefined : `its parent is ${block.parent}, not ${head.id}`;
}
