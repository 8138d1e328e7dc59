import type { Clock } from "../../base/clock.js";
import { TokenBucket } from "../../base/token-bucket.js";
import type { NodeId, Round } from "../../consensus/types.js";
import type { Store } from "../../store/store.js";
import { BATCH_BYTES, BATCH_SIGNATURES, MOST_COMMITS } from "../../wire/frame-limits.js";
import type { Commit, SignedProposal, Status, WireMessage } from "../../wire/messages.js";
import { CERTIFICATE_ENTRY_BYTES } from "../../wire/signing.js";
import type { Committee } from "../committee.js";
import type { Instance } from "../instance.js";
import { missingFrom } from "./gossip.js";

const MIB = 2 ** 20;
/** Bytes a second to one peer, and how many at once. A correct peer needs a block again only if it was lost. */
const NEW_BLOCKS = [32 * MIB, 4 * MIB] as const;
const REPEATED_BLOCKS = [MIB / 4, MIB] as const;
/** Reading and encoding a commit costs about as much as sending this many more bytes. */
const COMMIT_OVERHEAD_BYTES = 256;
/** A peer that asks for the same batch again gets it only this often, and otherwise a single block. */
const REPEAT_BATCH_INTERVALS = 8;

export interface ResponderOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly intervalMs: number;
  readonly store: Store;
  readonly clock: Pick<Clock, "now">;
  /** The height in progress, if any. */
  instance(): Instance | undefined;
  send(to: readonly NodeId[], message: WireMessage): void;
  hasBacklog(peer: NodeId): boolean;
}

/** What one peer has been sent. */
class PeerRecord {
  answered = { atMs: -Infinity, height: 0, round: 0 as Round };
  batchedMs = -Infinity;
  highestCommit = 0;
  readonly proposals = new WeakSet<SignedProposal>();
  private readonly newBlocks = new TokenBucket(...NEW_BLOCKS);
  private readonly repeatedBlocks = new TokenBucket(...REPEATED_BLOCKS);

  budgetFor(isRepeat: boolean): TokenBucket {
    return isRepeat ? this.repeatedBlocks : this.newBlocks;
  }
}

/**
 * Answers peers' statuses. A few bytes ask for megabytes, so each peer has budgets, and gets nothing more until its last
 * answer has left. None of this needs to know the network's delay or bandwidth.
 */
export class Responder {
  private readonly records = new Map<NodeId, PeerRecord>();

  constructor(private readonly options: ResponderOptions) {}

  answer(status: Status): void {
    const { store, clock, intervalMs, instance, hasBacklog } = this.options;
    if (hasBacklog(status.from)) return;
    const record = this.recordOf(status.from);
    const last = record.answered;
    const current = instance();
    // No round that this node has not nearly reached counts, or a peer could claim a new one each time.
    const round = Math.min(status.round, (current?.core.state.round ?? 0) + 1);
    // A peer that has moved on since the last answer gets the next at once. One that repeats itself must wait.
    const movedOn = status.height > last.height || (status.height === last.height && round > last.round);
    if (!movedOn && clock.now() - last.atMs < intervalMs / 4) return;

    let height: number | undefined;
    if (status.height <= store.latest) height = this.sendCommits(status, record, movedOn);
    else if (status.height === current?.height) height = this.sendMissing(status, record, current);
    if (height !== undefined) record.answered = { atMs: clock.now(), height: Math.max(height, last.height), round };
  }

  /** Returns the height that the answer brings the peer to, if there was budget for one. */
  private sendCommits(status: Status, record: PeerRecord, movedOn: boolean): number | undefined {
    const { self, store, clock, intervalMs, send } = this.options;
    const nowMs = clock.now();
    const isRepeat = status.height <= record.highestCommit;
    if (record.budgetFor(isRepeat).isOverdrawn(nowMs)) return undefined;
    const bulk = status.bulk && (movedOn || nowMs - record.batchedMs >= REPEAT_BATCH_INTERVALS * intervalMs);
    if (bulk) record.batchedMs = nowMs;

    const commits = this.batchFrom(status.height, bulk ? MOST_COMMITS : 1);
    for (const { height, block, certificate } of commits) {
      const bytes = block.length + certificate.length + COMMIT_OVERHEAD_BYTES;
      record.budgetFor(height <= record.highestCommit).spend(bytes, nowMs);
      record.highestCommit = Math.max(record.highestCommit, height);
    }
    send([status.from], { type: "commits", from: self, oldest: store.oldest, latest: store.latest, commits });
    return commits.at(-1)?.height ?? store.latest;
  }

  private sendMissing(status: Status, record: PeerRecord, instance: Instance): number {
    const { committee, clock, send } = this.options;
    for (const message of missingFrom(status, instance, committee)) {
      if (message.type === "proposal" && message.block) {
        const budget = record.budgetFor(record.proposals.has(message));
        if (budget.isOverdrawn(clock.now())) continue;
        budget.spend(message.block.length, clock.now());
        record.proposals.add(message);
      }
      send([status.from], message);
    }
    return instance.height;
  }

  private batchFrom(height: number, most: number): Commit[] {
    const commits: Commit[] = [];
    let [bytes, signatures] = [0, 0];
    while (commits.length < most) {
      const commit = this.options.store.commit(height + commits.length);
      if (!commit) break;
      bytes += commit.block.length;
      signatures += commit.certificate.length / CERTIFICATE_ENTRY_BYTES;
      if (commits.length > 0 && (bytes > BATCH_BYTES || signatures > BATCH_SIGNATURES)) break;
      commits.push(commit);
    }
    return commits;
  }

  private recordOf(peer: NodeId): PeerRecord {
    let record = this.records.get(peer);
    if (!record) {
      record = new PeerRecord();
      this.records.set(peer, record);
    }
    return record;
  }
}
