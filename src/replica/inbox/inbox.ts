import type { NodeId } from "../../consensus/types.js";
import { proposerOf } from "../../wire/block.js";
import type { FrameFault } from "../../wire/codec.js";
import type { Commit, Commits, Relay, Signed, SignedProposal, Status, WireMessage } from "../../wire/messages.js";
import { MOST_COMMITS } from "../../wire/tuples.js";
import type { Committee } from "../committee.js";
import type { Clock, DropReason, Position } from "../interfaces.js";
import { type Authenticator, commitFault } from "./authenticator.js";
import { Intake } from "./quorum-batcher.js";

/** Statuses and empty replies from one link, in this long. */
export const ALLOWANCE = 100;
const ALLOWANCE_MS = 100;

/** Authentic, new and within bounds. The replica must keep whatever is not for a past height: it comes only once. */
export type Delivery = Signed | Status | Commits;

export interface InboxOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly position: Readonly<Position>;
  readonly checks: Authenticator;
  readonly clock: Pick<Clock, "now" | "after">;
  readonly holdMs: number;
  deliver(batch: Delivery[]): void;
  dropped(reason: DropReason): void;
}

/** In the good case a node lags by n heights at most, because the others then wait for its proposal. */
export function heightsAhead(nodes: number): number {
  return Math.min(Math.max(2 * nodes, 16), 256);
}

/** The layer in front of one replica: screen, verify, batch. It may live on another thread than the replica. */
export class Inbox {
  private readonly intakes = new Map<number, Intake>();
  private height = 0;
  private fetchedHeight = 0;
  private timerSet = false;
  private readonly unproven = new Map<NodeId, number>();
  private allowanceEndsMs = 0;

  constructor(private readonly options: InboxOptions) {}

  receive(link: NodeId, message: WireMessage | FrameFault): void {
    const { dropped } = this.options;
    this.forgetPastHeights();
    if (typeof message === "string") dropped(message);
    else if (message.type === "relay") this.receiveRelay(message);
    else if (message.from >= this.options.committee.powers.length) dropped("unknownKey");
    else if (message.type === "proposal") this.receiveSigned(message);
    // Others' votes travel in relays. A lone vote may wait unverified, so it must not pass for anyone else's.
    else if (message.from !== link) dropped("forged");
    else if (message.type === "status") this.passOn(message, false);
    else if (message.type === "commits") {
      const commits = this.provenCommits(message);
      this.passOn({ ...message, commits }, commits.length > 0);
    } else this.receiveSigned(message);
  }

  /** What proves nothing costs its sender nothing, so each link gets only so many a second. */
  private passOn(message: Status | Commits, proven: boolean): void {
    const { clock, deliver, dropped } = this.options;
    if (clock.now() >= this.allowanceEndsMs) {
      this.allowanceEndsMs = clock.now() + ALLOWANCE_MS;
      this.unproven.clear();
    }
    const used = (this.unproven.get(message.from) ?? 0) + (proven ? 0 : 1);
    this.unproven.set(message.from, used);
    if (proven || used <= ALLOWANCE) deliver([message]);
    else dropped("outOfBounds");
  }

  private receiveSigned(message: Signed): void {
    const fault = message.type === "proposal" ? this.proposalFault(message) : this.voteTypeFault(message.type);
    const intake = this.intakeFor(message.height, fault);
    if (!intake) return;
    if (message.type !== "proposal" && intake.setAside(message)) this.wait(intake);
    else if (!this.admit(intake, message)) return;
    else if (intake.hold(message)) this.handOn(intake, !intake.inGoodCase);
    else this.wait(intake);
  }

  private receiveRelay(relay: Relay): void {
    const { committee } = this.options;
    const unknown = relay.votes.some(({ from }) => from >= committee.powers.length);
    const fault = unknown ? "unknownKey" : this.voteTypeFault(relay.voteType);
    const intake = this.intakeFor(relay.height, fault);
    const votes = intake?.admission.admitRelay(relay, this.roundAt(relay.height), (vote) => this.authentic(vote));
    if (!intake || !votes?.length) return;
    intake.leaveGoodCase();
    intake.held.push(...votes);
    this.handOn(intake, true);
  }

  /** The leading commits that continue the chain and prove themselves. A gap or a false one ends the list. */
  private provenCommits({ commits }: Commits): Commit[] {
    const { committee, checks, dropped } = this.options;
    const proven: Commit[] = [];
    for (const commit of commits) {
      const next = Math.max(this.height, this.fetchedHeight + 1);
      if (commit.height < next) continue;
      const outOfBounds = commit.height > next || commit.height > this.height + 2 * MOST_COMMITS;
      if (outOfBounds || commitFault(commit, committee, checks)) {
        dropped(outOfBounds ? "outOfBounds" : "forged");
        break;
      }
      this.fetchedHeight = commit.height;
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
  private admit({ admission }: Intake, message: Signed): boolean {
    if (admission.book.has(message)) return false;
    if (!admission.admits(message, this.roundAt(message.height))) {
      this.options.dropped("outOfBounds");
      return false;
    }
    if (!this.authentic(message)) return false;
    admission.book.add(message);
    return true;
  }

  private authentic(message: Signed): boolean {
    const { checks, dropped } = this.options;
    const block = message.type === "proposal" ? message.block : null;
    if (checks.verify(message) && (block === null || checks.blockId(block) === message.id)) return true;
    dropped("forged");
    return false;
  }

  private handOn(intake: Intake, withSurplus: boolean): void {
    const batch = intake.held;
    if (withSurplus) batch.push(...intake.takeSurplus().filter((vote) => this.admit(intake, vote)));
    intake.held = [];
    if (!intake.hasSurplus) intake.waitingSinceMs = undefined;
    if (batch.length > 0) this.options.deliver(batch);
  }

  private wait(intake: Intake): void {
    intake.waitingSinceMs ??= this.options.clock.now();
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
    for (const intake of this.intakes.values()) {
      const leftMs = (intake.waitingSinceMs ?? Infinity) + holdMs - clock.now();
      // The margin keeps rounding error from setting a timer for no time at all.
      if (leftMs < 1e-3) this.handOn(intake, true);
      else nextMs = Math.min(nextMs, leftMs);
    }
    if (nextMs < Infinity) this.wakeIn(nextMs);
  }

  /** `undefined` if the message is faulty, or its height is past or too far ahead. */
  private intakeFor(height: number, fault: DropReason | undefined): Intake | undefined {
    const { committee, self, dropped } = this.options;
    if (fault) return void dropped(fault);
    let intake = this.intakes.get(height);
    if (intake || height < this.height) return intake;
    if (height > this.height + heightsAhead(committee.powers.length)) return void dropped("outOfBounds");
    intake = new Intake(committee, self);
    this.intakes.set(height, intake);
    return intake;
  }

  private roundAt(height: number): number {
    return height === this.height ? this.options.position.round : 0;
  }

  private forgetPastHeights(): void {
    const { height } = this.options.position;
    if (height === this.height) return;
    // A restarted replica can come back lower than it was, and has then lost what was fetched for it.
    if (height < this.height) this.fetchedHeight = 0;
    this.height = height;
    for (const past of this.intakes.keys()) if (past < height) this.intakes.delete(past);
  }
}
