import type { Clock } from "../../base/clock.js";
import type { NodeId } from "../../consensus/types.js";
import { proposerOf } from "../../wire/block.js";
import type { FrameFault } from "../../wire/codec.js";
import { MOST_COMMITS } from "../../wire/frame-limits.js";
import type {
  Commit,
  Commits,
  Relay,
  Signed,
  SignedProposal,
  SnapshotMessage,
  Status,
  Txs,
  WireMessage,
} from "../../wire/messages.js";
import type { Committee } from "../committee.js";
import type { DropReason, FramesHeard, Position } from "../interfaces.js";
import { type Authenticator, commitFault } from "./authenticator.js";
import { BlocksAhead } from "./blocks-ahead.js";
import { QuorumBatcher } from "./quorum-batcher.js";
import { SenderLimits } from "./sender-limits.js";
import { entriesIn, hashingAsVerifications, WorkBudgets } from "./work-budgets.js";

/** One link may deliver this many statuses, empty replies and messages about snapshots in each `ALLOWANCE_MS`. */
export const ALLOWANCE = 100;
const ALLOWANCE_MS = 100;
/** Of the fetched blocks that wait to be applied. A correct peer sends one batch at a time, which is far less. */
export const MOST_FETCHED_BYTES = 2 ** 25;

/** Authentic, new and within bounds. The replica must keep whatever is not for a past height: it comes only once. */
export type Delivery = Signed | Status | Commits | Txs | SnapshotMessage;

export interface InboxOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly position: Readonly<Position>;
  readonly checks: Authenticator;
  readonly clock: Pick<Clock, "now" | "after">;
  readonly holdMs: number;
  /** Only `earlyTimeouts` needs it. */
  readonly framesHeard?: FramesHeard | undefined;
  deliver(batch: Delivery[]): void;
  dropped(reason: DropReason): void;
}

/** What an inbox keeps for one height. */
interface HeightState {
  readonly limits: SenderLimits;
  readonly batcher: QuorumBatcher;
}

/** In the good case a node lags by n heights at most, because the others then wait for its proposal. */
export function heightsAhead(nodes: number): number {
  return Math.min(Math.max(2 * nodes, 16), 256);
}

/** The layer in front of one replica: screen, verify, batch. It may live on another thread than the replica. */
export class Inbox {
  private readonly heights = new Map<number, HeightState>();
  private readonly blocksAhead: BlocksAhead;
  private readonly budgets: WorkBudgets;
  private height = 0;
  /** The size of each fetched block that the replica has yet to pass, by height. They follow one another. */
  private readonly fetchedBytes = new Map<number, number>();
  private timerSet = false;
  private readonly unproven = new Map<NodeId, number>();
  private allowanceEndsMs = 0;

  constructor(private readonly options: InboxOptions) {
    this.blocksAhead = new BlocksAhead(options.position);
    this.budgets = new WorkBudgets(
      () => options.clock.now(),
      () => this.height,
    );
  }

  /** False, with the frame counted as dropped, if the link is over its budget. Ask before decoding, to save that too. */
  hears(link: NodeId): boolean {
    this.forgetPastHeights();
    if (!this.budgets.isOverdrawn(link)) return true;
    this.options.dropped("outOfBounds");
    return false;
  }

  receive(link: NodeId, message: WireMessage | FrameFault, frameBytes = 0): void {
    const { framesHeard } = this.options;
    if (framesHeard) framesHeard[link] = (framesHeard[link] ?? 0) + 1;
    if (this.hears(link) && !this.take(link, message)) this.budgets.chargeFrame(link, frameBytes, entriesIn(message));
  }

  /** For a message that the replica has no room for. Decoding it was work for nothing. */
  discard(link: NodeId, message: WireMessage, frameBytes: number): void {
    this.options.dropped("outOfBounds");
    this.budgets.chargeFrame(link, frameBytes, entriesIn(message));
  }

  /** Says whether the message brought anything new that proves itself. */
  private take(link: NodeId, message: WireMessage | FrameFault): boolean {
    if (typeof message === "string") return this.reject(link, message);
    if (message.type === "relay") return this.takeRelay(link, message);
    if (message.from >= this.options.committee.powers.length) return this.reject(link, "unknownKey");
    // Others' votes travel in relays. A lone vote may wait unverified, so it must not pass for anyone else's.
    if (message.type !== "proposal" && message.from !== link) return this.reject(link, "forged");
    if (message.type === "status") return this.passOn(message, false);
    if (message.type === "snapshotOffer" || message.type === "snapshotRequest" || message.type === "snapshotPart")
      return this.passOn(message, false);
    if (message.type === "txs") return this.takeTxs(message);
    if (message.type !== "commits") return this.takeSigned(link, message);
    const commits = this.provenCommits(message);
    return this.passOn({ ...message, commits }, commits.length > 0);
  }

  /** Drops what no correct peer sends. */
  private reject(link: NodeId, reason: DropReason, verifications = 0): false {
    this.options.dropped(reason);
    this.budgets.chargeFault(link, verifications);
    return false;
  }

  /** What proves nothing still wakes the replica, so each link gets only so many a second. */
  private passOn(message: Status | Commits | SnapshotMessage, proven: boolean): boolean {
    const { clock, deliver, dropped } = this.options;
    if (clock.now() >= this.allowanceEndsMs) {
      this.allowanceEndsMs = clock.now() + ALLOWANCE_MS;
      this.unproven.clear();
    }
    const used = (this.unproven.get(message.from) ?? 0) + (proven ? 0 : 1);
    this.unproven.set(message.from, used);
    if (proven || used <= ALLOWANCE) deliver([message]);
    else dropped("outOfBounds");
    return proven;
  }

  private takeTxs(message: Txs): boolean {
    const taken = this.budgets.takesTxs(message);
    if (taken) this.options.deliver([message]);
    else this.options.dropped("outOfBounds");
    return taken;
  }

  private takeSigned(link: NodeId, message: Signed): boolean {
    const fault = message.type === "proposal" ? this.proposalFault(message) : this.voteTypeFault(message.type);
    if (fault) return this.reject(link, fault);
    const state = this.stateFor(message.height);
    if (!state) return false;
    if (message.type !== "proposal" && state.batcher.setAside(message)) {
      this.wait(state);
      return false;
    }
    if (!this.admit(link, state, message)) return false;
    if (state.batcher.add(message) === "release") this.release(state, !state.batcher.inGoodCase);
    else this.wait(state);
    return true;
  }

  private takeRelay(link: NodeId, relay: Relay): boolean {
    const unknown = relay.votes.some(({ from }) => from >= this.options.committee.powers.length);
    const fault = unknown ? "unknownKey" : this.voteTypeFault(relay.voteType);
    if (fault) return this.reject(link, fault);
    const state = this.stateFor(relay.height);
    if (!state) return false;
    let verifications = 0;
    const votes = state.limits.admitRelay(relay, this.roundAt(relay.height), (vote) =>
      this.authentic(link, vote, ++verifications),
    );
    if (votes.length === 0) return false;
    state.batcher.leaveGoodCase();
    state.batcher.held.push(...votes);
    this.release(state, true);
    return true;
  }

  /** The leading commits that continue the chain and prove themselves. A gap or a false one ends the list. */
  private provenCommits({ from, commits }: Commits): Commit[] {
    const { committee, checks, dropped } = this.options;
    const proven: Commit[] = [];
    let bytes = [...this.fetchedBytes.values()].reduce((sum, size) => sum + size, 0);
    for (const commit of commits) {
      const next = Math.max(this.height, 1) + this.fetchedBytes.size;
      if (commit.height < next) continue;
      bytes += commit.block.length;
      if (commit.height > next || commit.height > this.height + 2 * MOST_COMMITS || bytes > MOST_FETCHED_BYTES) {
        dropped("outOfBounds");
        break;
      }
      const slowBefore = checks.slowChecks();
      if (commitFault(commit, committee, checks)) {
        this.reject(from, "forged", committee.powers.length + hashingAsVerifications(commit.block));
        this.budgets.chargeSlowChecks(from, checks.slowChecks() - slowBefore);
        break;
      }
      this.fetchedBytes.set(commit.height, commit.block.length);
      proven.push(commit);
    }
    return proven;
  }

  private proposalFault({ from, height, round, validRound, block }: SignedProposal): DropReason | undefined {
    const { committee } = this.options;
    if ((block !== null) !== (validRound === -1 || committee.protocol.reproposesValue)) return "malformed";
    if (validRound === -1 && block && (proposerOf(block) ?? from) !== from) return "forged";
    return from === committee.proposer(height, round) ? undefined : "forged";
  }

  private voteTypeFault(type: Relay["voteType"]): DropReason | undefined {
    return this.options.committee.protocol.votes.includes(type) ? undefined : "malformed";
  }

  /** Verifies and records a message, unless it is known or out of bounds. */
  private admit(link: NodeId, { limits }: HeightState, message: Signed): boolean {
    if (limits.log.has(message)) return false;
    const fits = message.type !== "proposal" || this.blocksAhead.hasRoomFor(message) || limits.isBacked(message);
    if (!fits || !limits.admits(message, this.roundAt(message.height))) {
      this.options.dropped("outOfBounds");
      return false;
    }
    if (!this.authentic(link, message, 1)) return false;
    limits.log.add(message);
    if (message.type === "proposal") this.blocksAhead.add(message);
    return true;
  }

  /** `verifications` is how many the frame has cost with this one, all of which are wasted if it is forged. */
  private authentic(link: NodeId, message: Signed, verifications: number): boolean {
    const { checks } = this.options;
    const block = message.type === "proposal" ? message.block : null;
    const slowBefore = checks.slowChecks();
    const signed = checks.verify(message);
    // A correct peer may pass on a slow signature, so a valid one is charged to its signer.
    this.budgets.chargeSlowChecks(signed ? message.from : link, checks.slowChecks() - slowBefore);
    if (!signed) return this.reject(link, "forged", verifications);
    if (block === null || checks.blockId(block) === message.id) return true;
    return this.reject(link, "forged", verifications + hashingAsVerifications(block));
  }

  private release(state: HeightState, withSurplus: boolean): void {
    const batch = state.batcher.held;
    if (withSurplus) batch.push(...state.batcher.takeSurplus().filter((vote) => this.admit(vote.from, state, vote)));
    state.batcher.held = [];
    if (!state.batcher.hasSurplus) state.batcher.waitingSinceMs = undefined;
    if (batch.length > 0) this.options.deliver(batch);
  }

  private wait(state: HeightState): void {
    state.batcher.waitingSinceMs ??= this.options.clock.now();
    this.wakeIn(this.options.holdMs);
  }

  private wakeIn(delayMs: number): void {
    if (this.timerSet) return;
    this.timerSet = true;
    this.options.clock.after(delayMs, () => this.releaseOverdue());
  }

  /** The good case did not come about in time, so the replica gets everything. */
  private releaseOverdue(): void {
    const { clock, holdMs } = this.options;
    this.timerSet = false;
    this.forgetPastHeights();
    let nextMs = Infinity;
    for (const state of this.heights.values()) {
      const leftMs = (state.batcher.waitingSinceMs ?? Infinity) + holdMs - clock.now();
      // The margin keeps rounding error from setting a timer for no time at all.
      if (leftMs < 1e-3) this.release(state, true);
      else nextMs = Math.min(nextMs, leftMs);
    }
    if (nextMs < Infinity) this.wakeIn(nextMs);
  }

  /** `undefined` if the height is past or too far ahead. */
  private stateFor(height: number): HeightState | undefined {
    const { committee, self, dropped } = this.options;
    let state = this.heights.get(height);
    if (state || height < this.height) return state;
    if (height > this.height + heightsAhead(committee.powers.length)) return void dropped("outOfBounds");
    state = { limits: new SenderLimits(committee), batcher: new QuorumBatcher(committee, self) };
    this.heights.set(height, state);
    return state;
  }

  private roundAt(height: number): number {
    return height === this.height ? this.options.position.round : 0;
  }

  private forgetPastHeights(): void {
    const { height } = this.options.position;
    if (height === this.height) return;
    // A restarted replica can come back lower than it was, and has then lost what was fetched for it.
    if (height < this.height) this.fetchedBytes.clear();
    this.height = height;
    for (const past of this.heights.keys()) if (past < height) this.heights.delete(past);
    for (const past of this.fetchedBytes.keys()) if (past < height) this.fetchedBytes.delete(past);
  }
}
