import { describeAppFailure, type GuardedApp } from "../app/guard.js";
import { type Awaitable, all, andThen } from "../base/awaitable.js";
import { LIMITS } from "../base/limits.js";
import type { NodeId, Round, ValueId } from "../consensus/types.js";
import { Block, type BlockHeader, encodeBlock, HEADER_BYTES, proposerOf, type Tx, writeHeader } from "../wire/block.js";
import type { Chain } from "./chain.js";
import type { Observer } from "./interfaces.js";
import type { BundleMembers, Settlement } from "./mempool/exactly-once.js";
import { includesAll, type LeftOut, leftOutOf, NOTHING_LEFT_OUT } from "./mempool/left-out.js";
import type { Mempool } from "./mempool/mempool.js";
import type { Offer, OfferedTx } from "./mempool/offer.js";
import { dropSpoilers, type SpoilerSearch } from "./spoilers.js";
import { type Timing, timeoutMs } from "./timing.js";
import { chooseTxs } from "./tx-choice.js";

/** Even a slow application gets this long to build a block, whatever the propose timeout. */
const LEAST_BUILD_MS = 500;

/** After a spoilt block, a node validates before it proposes for this long. One clean block proves nothing: a peer can time its spoilers. */
const WARY_MS = 10_000;

const REWRITTEN =
  "getValue returned other bytes in place of the submitted transactions. Those are applied as its own, and the submitted ones keep waiting: return them unchanged";

export interface BlockBuilderOptions {
  readonly self: NodeId;
  readonly chain: Chain;
  readonly app: GuardedApp;
  readonly mempool: Mempool;
  readonly blockTxs: number;
  /** The size of the largest block that a correct proposer builds from the load, where that is known. */
  readonly blockBytes: number | undefined;
  /** Makes a block of generated transactions with a blank header. It takes the place of the mempool. */
  readonly fullBlock: ((undecidedParent?: Uint8Array) => Buffer) | undefined;
  readonly timing: Timing;
  readonly observer: Pick<Observer, "warn" | "count">;
  readonly passedOver: Observer["passedOver"];
  now(): number;
}

/** What is fixed when a build starts. */
interface Job {
  readonly header: Omit<BlockHeader, "timeMs">;
  readonly withdrawals: readonly Uint8Array[];
  readonly withinMs: number;
}

interface Draft {
  readonly block: Uint8Array;
  readonly txs: readonly Tx[];
}

interface Choice extends Draft {
  readonly leftOut: LeftOut;
  /** Whether the application has turned down the first lane's whole offer. */
  readonly laneIsBlocked: boolean;
  /** Whether it has turned down every lane's. */
  readonly allPassedOver: boolean;
}

/** The paper's getValue(): makes the block that follows the chain's head. */
export class BlockBuilder {
  /** When a block of this node's own last proved invalid, or could not be made. */
  private spoiltAtMs = -Infinity;

  constructor(private readonly options: BlockBuilderOptions) {}

  get supply(): Mempool["state"] {
    return this.options.fullBlock ? "ready" : this.options.mempool.state;
  }

  /**
   * Whether a block holds more than a correct proposer would give it. A faulty proposer's 4 MiB could take seconds to
   * validate or to pass on. A `getValue` may add unsigned transactions of its own, so then only `validate` can tell.
   */
  isOverfull(block: Uint8Array): boolean {
    const { app, chain, blockTxs, blockBytes = Infinity } = this.options;
    if (app.choosesTxs && chain.sealBytes === 0) return false;
    return block.length > blockBytes || (chain.parse(block)?.txCount ?? 0) > blockTxs;
  }

  /** The chain's verdict on a block. If this node's own is invalid, its next builds look for the cause. */
  validate(block: Uint8Array): Awaitable<string | undefined> {
    const { self, chain } = this.options;
    if (proposerOf(block) !== self) return chain.validate(block);
    return andThen(chain.validate(block), (fault) => {
      if (fault !== undefined) this.spoiltAtMs = this.options.now();
      return fault;
    });
  }

  /** `undefined` if the application fails to give a block. */
  build(round: Round): Awaitable<Uint8Array | undefined> {
    const { self, chain, fullBlock, mempool, blockTxs, timing } = this.options;
    const { height, id, stateHash } = chain.head;
    const header = { height: height + 1, proposer: self, parent: id, stateHash, early: false };
    const withinMs = Math.max(timeoutMs(timing, "propose", round), LEAST_BUILD_MS);
    if (fullBlock) return this.buildFull(fullBlock(), { header, withdrawals: [], withinMs });

    const offer = mempool.offer(blockTxs);
    const job = { header, withdrawals: offer.withdrawals, withinMs };
    // In the good case a block is sent before it is validated, so that the proposer validates while its peers do.
    const atOnce = round === 0 && !this.isWary;
    return andThen(this.choose(offer, job, !atOnce), (choice) => {
      if (choice && this.isCurrent(job)) this.noteChoice(offer, choice);
      return choice?.block;
    });
  }

  /**
   * A block on top of one that is not yet decided, for `pipeline`. It leaves out the parent's transactions, and `getValue`
   * sees the state before them. `undefined` if it would have none: a build at the usual time knows the state, and may do better.
   */
  buildEarly(parentId: ValueId, parentBytes: Uint8Array): Awaitable<Uint8Array | undefined> {
    const { self, chain, fullBlock, mempool, blockTxs, timing } = this.options;
    const { height, stateHash } = chain.head;
    const header = { height: height + 2, proposer: self, parent: parentId, stateHash, early: true };
    const withinMs = Math.max(timeoutMs(timing, "propose", 0), LEAST_BUILD_MS);
    if (fullBlock) {
      const built = this.buildFull(fullBlock(parentBytes), { header, withdrawals: [], withinMs });
      return andThen(built, (block) => (blockTxs > 0 && block?.length === HEADER_BYTES ? undefined : block));
    }

    const parent = chain.parse(parentBytes);
    if (!parent || this.isWary) return undefined;
    const settlement = chain.settlementOf(parent);
    const offer = mempool.offer(blockTxs, settlement);
    if (offer.txs.length === 0) return undefined;
    const job = { header, withdrawals: offer.withdrawals, withinMs };
    return andThen(this.choose(offer, job, false, settlement), (choice) => {
      // What is passed over may depend on the parent, so it keeps its place. Only a usual build can clear a lane of it.
      if (!choice || choice.laneIsBlocked) return undefined;
      mempool.proposed(offer, NOTHING_LEFT_OUT);
      this.tellClients(choice.leftOut.passedOver);
      return choice.block;
    });
  }

  /**
   * A faulty peer's transactions can crowd others out, or conflict with them. So unless a whole offer makes a block, its
   * first lane is offered alone. That lane gets what it would have got with no others, and nothing else is judged.
   */
  private choose(offer: Offer, job: Job, validated: boolean, parent?: Settlement): Awaitable<Choice | undefined> {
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
      const leftOut = leftOutOf(offer, draft.txs);
      const laneIsBlocked = offer.txs.length > 0 && leftOut.passedOver.length === offer.txs.length;
      if (laneIsBlocked && draft.txs.length === offer.txs.length) this.options.observer.warn(REWRITTEN);
      return { ...draft, leftOut, laneIsBlocked, allPassedOver: laneIsBlocked };
    });
  }

  private buildFull(block: Buffer, job: Job): Awaitable<Uint8Array | undefined> {
    const { app, now } = this.options;
    if (app.checksTxs || app.choosesTxs) {
      const draft = andThen(this.screen(Block.parse(block)?.txs() ?? []), (passed) => this.draft(passed, job));
      return andThen(draft, (done) => done?.block);
    }
    writeHeader(block, { ...job.header, timeMs: now() });
    return block;
  }

  /** Leaves out the generated transactions that the application would refuse from a client. */
  private screen(txs: readonly Uint8Array[]): Awaitable<readonly Uint8Array[]> {
    const { app, chain, observer } = this.options;
    if (!app.checksTxs) return txs;
    return andThen(all(txs.map((tx) => chain.checkPayload(tx))), (reasons) => {
      const passed = txs.filter((_, index) => reasons[index] === undefined);
      observer.count("txRefused", txs.length - passed.length);
      return passed;
    });
  }

  private draft(offered: readonly Tx[], { header, withdrawals, withinMs }: Job): Awaitable<Draft | undefined> {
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
    if (!this.isCurrent(job)) return "its height has passed";
    return andThen(this.draft(txs, job), (draft) =>
      draft ? andThen(this.options.chain.validate(draft.block), (fault) => fault ?? draft) : "getValue fails on it",
    );
  }

  /**
   * A round may have failed on a transaction that passes `check` and spoils any block. Every proposer would offer it
   * again, so this one validates its block first, and leaves out what spoils it.
   */
  private validDraft(offered: readonly OfferedTx[], job: Job): Awaitable<Draft | undefined> {
    return andThen(this.attempt(offered, job), (whole) => {
      if (typeof whole !== "string") return whole;
      this.spoilt(job);
      // If an empty block fails too, no transaction is to blame.
      return andThen(this.attempt([], job), (empty) =>
        typeof empty === "string" ? undefined : dropSpoilers(offered, empty, this.searchFor(job)),
      );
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

  private noteChoice(offer: Offer, { leftOut, allPassedOver }: Choice): void {
    this.options.mempool.proposed(offer, leftOut, allPassedOver);
    this.tellClients(leftOut.passedOver);
  }

  private spoilt(job: Job): void {
    if (this.isCurrent(job)) this.spoiltAtMs = this.options.now();
  }

  /** A peer chooses the order of its own lane, so what happens there must not count against a client's transaction. */
  private tellClients(passedOver: readonly OfferedTx[]): void {
    const theirs = passedOver.filter(({ lane }) => lane.isTrusted);
    if (theirs.length > 0) this.options.passedOver(byBundle(theirs));
  }

  private get isWary(): boolean {
    return this.options.now() < this.spoiltAtMs + WARY_MS;
  }

  private isCurrent({ header }: Job): boolean {
    return this.options.chain.head.height < header.height;
  }
}

function byBundle(txs: readonly OfferedTx[]): BundleMembers[] {
  const sets = new Map<string, number>();
  for (const { id, member } of txs) sets.set(id, (sets.get(id) ?? 0) | (1 << member));
  return [...sets].map(([id, members]) => ({ id, members }));
}
