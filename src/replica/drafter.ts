import { describeAppFailure, type GuardedApp } from "../app/guard.js";
import { type Awaitable, andThen } from "../base/awaitable.js";
import { LIMITS } from "../base/limits.js";
import type { NodeId } from "../consensus/types.js";
import { type BlockHeader, encodeBlock, type Tx } from "../wire/block.js";
import { ABANDONED, type Chain } from "./chain.js";
import type { Observer } from "./interfaces.js";
import type { Settlement } from "./mempool/exactly-once.js";
import { includesAll, type LeftOut, leftOutOf, NOTHING_LEFT_OUT } from "./mempool/left-out.js";
import type { Mempool } from "./mempool/mempool.js";
import type { Offer, OfferedTx } from "./mempool/offer.js";
import { byBundle } from "./mempool/offer.js";
import { dropSpoilers, type SpoilerSearch } from "./spoilers.js";
import { chooseTxs } from "./tx-choice.js";

/** After a spoilt block, a node validates before it proposes for this long. One clean block proves nothing: a peer can time its spoilers. */
const WARY_MS = 10_000;

const REWRITTEN =
  "getValue returned other bytes in place of the submitted transactions. Those are applied as its own, and the submitted ones keep waiting: return them unchanged";

export interface DrafterOptions {
  readonly self: NodeId;
  readonly chain: Chain;
  readonly app: GuardedApp;
  readonly mempool: Mempool;
  readonly blockTxs: number;
  readonly observer: Pick<Observer, "warn" | "count">;
  readonly passedOver: Observer["passedOver"];
  now(): number;
}

/** What is fixed when a build starts. */
export interface Job {
  readonly header: Omit<BlockHeader, "timeMs">;
  readonly withdrawals: readonly Uint8Array[];
  readonly withinMs: number;
}

export interface Draft {
  readonly block: Uint8Array;
  readonly txs: readonly Tx[];
  /** A search for spoilers ended before it came to this one. */
  readonly firstUntried?: OfferedTx | undefined;
}

export interface Choice extends Draft {
  readonly leftOut: LeftOut;
  /** Whether the application has turned down the first lane's whole offer. */
  readonly laneIsBlocked: boolean;
  /** Whether it has turned down every lane's. */
  readonly allPassedOver: boolean;
}

/** Turns what the mempool offers into a block that the application accepts. */
export class Drafter {
  /** When a block of this node's own last proved invalid, or could not be made. */
  private spoiltAtMs = -Infinity;
  private decidedHeight = 0;

  constructor(private readonly options: DrafterOptions) {}

  get isWary(): boolean {
    return this.options.now() < this.spoiltAtMs + WARY_MS;
  }

  becomeWary(): void {
    this.spoiltAtMs = this.options.now();
  }

  /** Call before the block is applied, which waits for any draft that is being validated. */
  decided(height: number): void {
    this.decidedHeight = height;
  }

  isCurrent({ header }: Job): boolean {
    return Math.max(this.options.chain.head.height, this.decidedHeight) < header.height;
  }

  /**
   * A faulty peer's transactions can crowd others out, or conflict with them. So unless a whole offer makes a block, its
   * first lane is offered alone. That lane gets what it would have got with no others, and nothing else is judged.
   */
  choose(offer: Offer, job: Job, validated: boolean, parent?: Settlement): Awaitable<Choice | undefined> {
    const { mempool, blockTxs } = this.options;
    const lane = offer.txs[0]?.lane;
    if (offer.txs.every((tx) => tx.lane === lane)) return this.chooseInLane(offer, job, validated);

    const alone = () => this.chooseInLane(mempool.offer(blockTxs, parent, lane), job, validated);
    return andThen(validated ? this.attempt(offer.txs, job) : this.draft(offer.txs, job), (mixed) => {
      if (typeof mixed !== "object") {
        this.spoilt(job);
        return andThen(alone(), (own) => own && { ...own, allPassedOver: false });
      }
      if (includesAll(mixed.txs, offer.txs))
        return { ...mixed, leftOut: NOTHING_LEFT_OUT, laneIsBlocked: false, allPassedOver: false };
      const allPassedOver = mixed.txs.every((tx) => tx instanceof Uint8Array);
      return andThen(
        alone(),
        (own) =>
          own && {
            ...own,
            ...(includesAll(mixed.txs, own.txs) && mixed),
            allPassedOver: allPassedOver && own.allPassedOver,
          },
      );
    });
  }

  private chooseInLane(offer: Offer, { header, withinMs }: Job, validated: boolean): Awaitable<Choice | undefined> {
    const job = { header, withinMs, withdrawals: offer.withdrawals };
    return andThen(validated ? this.validDraft(offer.txs, job) : this.draft(offer.txs, job), (draft) => {
      if (!draft) {
        this.spoilt(job);
        return undefined;
      }
      const end = draft.firstUntried && offer.txs.indexOf(draft.firstUntried);
      const tried = end === undefined ? offer : { ...offer, txs: offer.txs.slice(0, end), more: true };
      const leftOut = leftOutOf(tried, draft.txs);
      const laneIsBlocked = offer.txs.length > 0 && leftOut.passedOver.length === offer.txs.length;
      if (laneIsBlocked && draft.txs.length === offer.txs.length) this.options.observer.warn(REWRITTEN);
      return { ...draft, leftOut, laneIsBlocked, allPassedOver: laneIsBlocked };
    });
  }

  draft(offered: readonly Tx[], { header, withdrawals, withinMs }: Job): Awaitable<Draft | undefined> {
    const { self, app, chain, observer, now } = this.options;
    return andThen(chooseTxs(app, offered, chain.sealBytes, header.height, withinMs), (txs) => {
      if (!txs) return undefined;
      const block = encodeBlock({ ...header, timeMs: now() }, txs, withdrawals);
      if (block.length <= LIMITS.blockBytes) return { block, txs };
      const excess = `its block is over ${LIMITS.blockBytes} bytes`;
      observer.warn(describeAppFailure(self, "getValue", header.height, excess));
      return undefined;
    });
  }

  /** A valid draft, or why these transactions do not make one. */
  private attempt(txs: readonly Tx[], job: Job): Awaitable<Draft | string> {
    const passed = "its height has passed";
    if (!this.isCurrent(job)) return passed;
    return andThen(this.draft(txs, job), (draft) => {
      if (!draft) return "getValue fails on it";
      const verdict = this.options.chain.validate(draft.block, () => this.isCurrent(job));
      return andThen(verdict, (fault) => (fault === ABANDONED ? passed : (fault ?? draft)));
    });
  }

  /**
   * A round may have failed on a transaction that passes `check` and spoils any block. Every proposer would offer it
   * again, so this one validates its block first, and leaves out what spoils it.
   */
  private validDraft(offered: readonly OfferedTx[], job: Job): Awaitable<Draft | undefined> {
    return andThen(this.attempt(offered, job), (whole) => {
      if (typeof whole !== "string") return whole;
      this.spoilt(job);
      const search = this.searchFor(job);
      return andThen(this.attempt([], job), (empty) => {
        if (typeof empty !== "string") return dropSpoilers(offered, empty, search);
        // No transaction can then be blamed. The application may only dislike empty blocks, so a peer's lane makes way.
        const lane = offered[0]?.lane;
        if (lane && !lane.isTrusted) search.laneSpoils(lane);
        return undefined;
      });
    });
  }

  private searchFor(job: Job): SpoilerSearch<Draft> {
    const { chain, mempool, observer, passedOver } = this.options;
    return {
      check: (txs) => chain.check(txs),
      attempt: (txs) => this.attempt(txs, job),
      spoilsAlone: (tx, fault) => {
        if (!this.isCurrent(job)) return;
        observer.warn(`a transaction passed check, yet no block can hold it: ${fault}`);
        mempool.spoilsBlocks(tx);
        if (tx.lane.isTrusted) passedOver(byBundle([tx]), fault);
      },
      laneSpoils: (lane) => this.isCurrent(job) && mempool.suspend(lane),
    };
  }

  private spoilt(job: Job): void {
    if (this.isCurrent(job)) this.becomeWary();
  }
}
