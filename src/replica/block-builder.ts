import { type Awaitable, all, andThen } from "../base/awaitable.js";
import type { NodeId, Round, ValueId } from "../consensus/types.js";
import { Block, HEADER_BYTES, proposerOf, writeHeader } from "../wire/block.js";
import type { BlockVerdict } from "./chain.js";
import { type Choice, type Draft, Drafter, type DrafterOptions, type Job } from "./drafter.js";
import type { Lane } from "./mempool/lane.js";
import type { Mempool } from "./mempool/mempool.js";
import type { Offer, OfferedTx } from "./mempool/offer.js";
import { byBundle } from "./mempool/offer.js";
import { type Timing, timeoutMs } from "./timing.js";

/** Even a slow application gets this long to build a block, whatever the propose timeout. */
const LEAST_BUILD_MS = 500;
const MOST_LONE_FAILURES = 2;

export interface BlockBuilderOptions extends DrafterOptions {
  /** The size of the largest block that a correct proposer builds from the load, where that is known. */
  readonly blockBytes: number | undefined;
  /** Makes a block of generated transactions with a blank header. It takes the place of the mempool. */
  readonly fullBlock: ((undecidedParent?: Uint8Array) => Buffer) | undefined;
  readonly timing: Timing;
}

/** The paper's getValue(): makes the block that follows the chain's head. */
export class BlockBuilder {
  private readonly drafter: Drafter;
  /** How many of this node's blocks in a row have lost to another's, while other proposers had no trouble. */
  private loneFailures = 0;
  /** What this node has had to propose itself is never overfull, or a queue that makes such blocks would halt the chain. */
  private largestOwnBytes = 0;
  /** The lane that came first in this node's block, for each height that is not yet decided. */
  private readonly leaders = new Map<number, Lane | undefined>();

  constructor(private readonly options: BlockBuilderOptions) {
    this.drafter = new Drafter(options);
  }

  get supply(): Mempool["state"] {
    return this.options.fullBlock ? "ready" : this.options.mempool.state;
  }

  /**
   * Whether a block holds more than a correct proposer would give it. A faulty proposer's 4 MiB could take seconds to
   * validate or to pass on. A `getValue` may add any number of its own, so then only `validate` can tell.
   */
  isOverfull(block: Uint8Array): boolean {
    const { app, chain, blockTxs, blockBytes = Infinity } = this.options;
    if (app.choosesTxs) return false;
    return block.length > Math.max(blockBytes, this.largestOwnBytes) || (chain.parse(block)?.txCount ?? 0) > blockTxs;
  }

  /** The chain's verdict on a block. If this node's own is invalid, its next builds look for the cause. */
  validate(block: Uint8Array, isWanted: () => boolean): Awaitable<BlockVerdict> {
    const { self, chain } = this.options;
    if (proposerOf(block) !== self) return chain.validate(block, isWanted);
    return andThen(chain.validate(block, isWanted), (fault): BlockVerdict => {
      if (typeof fault === "string") this.drafter.becomeWary();
      return fault;
    });
  }

  /** `undefined` if the application fails to give a block. It has as long as the propose timer, with its carried rounds. */
  build(round: Round, carriedRounds: number): Awaitable<Uint8Array | undefined> {
    const { self, chain, fullBlock, mempool, blockTxs, timing } = this.options;
    const { height, id, stateHash } = chain.head;
    const header = { height: height + 1, proposer: self, parent: id, stateHash, early: false };
    const withinMs = Math.max(timeoutMs(timing, "propose", round + carriedRounds), LEAST_BUILD_MS);
    if (fullBlock) return this.buildFull(fullBlock(), { header, withdrawals: [], withinMs });

    const offer = mempool.offer(blockTxs);
    this.leaders.set(header.height, offer.txs[0]?.lane);
    const job = { header, withdrawals: offer.withdrawals, withinMs };
    // In the good case a block is sent before it is validated, so that the proposer validates while its peers do.
    const atOnce = round === 0 && !this.drafter.isWary;
    return andThen(this.drafter.choose(offer, job, !atOnce), (choice) => {
      if (choice && this.drafter.isCurrent(job)) this.noteChoice(offer, choice);
      return choice && this.own(choice);
    });
  }

  /**
   * A block on top of one that is not yet decided, for `pipeline`. It leaves out the parent's transactions, and `getValue`
   * sees the state before them. `undefined` if it would have none: a build at the usual time knows the state, and may do better.
   */
  buildEarly(parentId: ValueId, parentBytes: Uint8Array, carriedRounds: number): Awaitable<Uint8Array | undefined> {
    const { self, chain, fullBlock, mempool, blockTxs, timing } = this.options;
    const { height, stateHash } = chain.head;
    const header = { height: height + 2, proposer: self, parent: parentId, stateHash, early: true };
    const withinMs = Math.max(timeoutMs(timing, "propose", carriedRounds), LEAST_BUILD_MS);
    if (fullBlock) {
      const built = this.buildFull(fullBlock(parentBytes), { header, withdrawals: [], withinMs });
      return andThen(built, (block) => (blockTxs > 0 && block?.length === HEADER_BYTES ? undefined : block));
    }

    const parent = chain.parse(parentBytes);
    if (!parent || this.drafter.isWary) return undefined;
    const settlement = chain.settlementOf(parent);
    const offer = mempool.offer(blockTxs, settlement);
    if (offer.txs.length === 0) return undefined;
    const job = { header, withdrawals: offer.withdrawals, withinMs };
    return andThen(this.drafter.choose(offer, job, false, settlement), (choice) => {
      // What is passed over may depend on the parent, so it keeps its place. Only a usual build can clear a lane of it.
      if (!choice || choice.laneIsBlocked) return undefined;
      this.leaders.set(header.height, offer.txs[0]?.lane);
      this.tellClients(choice.leftOut.passedOver);
      return this.own(choice);
    });
  }

  /**
   * A lane stays first until a block that it leads is decided. Otherwise a peer's quick blocks could alternate with a
   * client's slow ones, and the timeouts would never grow enough for those.
   */
  decided(height: number, builder: NodeId, othersFailToo: boolean): void {
    const { self, mempool } = this.options;
    this.drafter.decided(height);
    if (this.leaders.size === 0) return;
    const lane = this.leaders.get(height);
    if (lane && builder === self) mempool.tookTurn(lane);
    if (lane) this.loneFailures = builder === self || othersFailToo ? 0 : this.loneFailures + 1;
    // A faulty peer may have given this node alone a transaction that makes its blocks late, and chokes its uplink.
    if (lane && this.loneFailures >= MOST_LONE_FAILURES) mempool.suspendPeers();
    for (const built of this.leaders.keys()) if (built <= height) this.leaders.delete(built);
  }

  private own({ block }: Draft): Uint8Array {
    this.largestOwnBytes = Math.max(this.largestOwnBytes, block.length);
    return block;
  }

  private buildFull(block: Buffer, job: Job): Awaitable<Uint8Array | undefined> {
    const { app, now } = this.options;
    if (app.checksTxs || app.choosesTxs) {
      const draft = andThen(this.screen(Block.parse(block)?.txs() ?? []), (passed) => this.drafter.draft(passed, job));
      return andThen(draft, (done) => done && this.own(done));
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

  private noteChoice(offer: Offer, { leftOut, allPassedOver }: Choice): void {
    this.options.mempool.passOver(offer, leftOut, allPassedOver);
    this.tellClients(leftOut.passedOver);
  }

  /** A peer chooses the order of its own lane, so what happens there must not count against a client's transaction. */
  private tellClients(passedOver: readonly OfferedTx[]): void {
    const theirs = passedOver.filter(({ lane }) => lane.isTrusted);
    if (theirs.length > 0) this.options.passedOver(byBundle(theirs));
  }
}
