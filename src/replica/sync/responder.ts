import type { Clock } from "../../base/clock.js";
import { chargeable, TokenBucket } from "../../base/token-bucket.js";
import type { NodeId, Round } from "../../consensus/types.js";
import type { Store } from "../../store/store.js";
import { BATCH_BYTES, BATCH_SIGNATURES, MOST_COMMITS } from "../../wire/frame-limits.js";
import type { Commit, SignedProposal, SnapshotRequest, Status, WireMessage } from "../../wire/messages.js";
import { CERTIFICATE_ENTRY_BYTES } from "../../wire/signing.js";
import { PART_BYTES } from "../../wire/snapshot-parts.js";
import type { Committee } from "../committee.js";
import type { Instance } from "../instance.js";
import type { Timing } from "../timing.js";
import { missingFrom } from "./gossip.js";
import type { SnapshotLoans } from "./snapshot-loans.js";

const MIB = 2 ** 20;
/** Bytes a second to one peer, and how many at once. A correct peer needs a block again only if it was lost. */
const ALL_BLOCKS = [32 * MIB, 4 * MIB] as const;
const REPEATED_BLOCKS = [MIB / 4, MIB] as const;
/** Beyond that budget, the one block that a peer is stuck on goes again after a pause that doubles, up to this. */
const MOST_RETRY_PAUSE_MS = 2000;
/** A status, a relay or a small commit is no larger. */
export const SMALL_FRAME_BYTES = 4096;
/** Reading and encoding a commit costs about as much as sending this many more bytes. */
const COMMIT_OVERHEAD_BYTES = 256;
/** Of this node's time, for one peer's blocks, and as much for its snapshots. A read may have to index a whole segment. */
const READING_SHARE = 1 / 8;
const BYTES_PER_READING_MS = ALL_BLOCKS[0] / READING_SHARE / 1000;
/** A peer that asks for the same batch again gets it only this often, and otherwise a single block. */
const REPEAT_BATCH_INTERVALS = 8;

export interface ResponderOptions {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly timing: Pick<Timing, "repairInterval">;
  readonly store: Store;
  readonly clock: Pick<Clock, "now">;
  /** The height in progress, if any. */
  instance(): Instance | undefined;
  send(to: readonly NodeId[], message: WireMessage): void;
  hasBacklog(peer: NodeId, upToBytes: number): boolean;
}

/** How often one block has been sent to one peer, and when it last was. */
interface Tries {
  count: number;
  atMs: number;
}

/** What one peer has been sent. */
class PeerRecord {
  answered = { atMs: -Infinity, height: 0, round: 0 as Round };
  batchedMs = -Infinity;
  highestCommit = 0;
  /** The highest decided height that it has asked for. */
  stuckOn: Tries & { height: number } = { height: 0, count: 0, atMs: -Infinity };
  readonly proposals = new WeakMap<SignedProposal, Tries>();
  readonly allBlocks = new TokenBucket(...ALL_BLOCKS);
  readonly repeatedBlocks = new TokenBucket(...REPEATED_BLOCKS);
  /** Apart from `allBlocks`, or a correct peer would wait so long after a load that its loan ended. */
  readonly loadingMs = new TokenBucket(1000 * READING_SHARE, 0);
}

/**
 * Answers peers' requests. A few bytes ask for megabytes, so each peer has budgets, and gets nothing more while an
 * answer of that size or less has yet to leave. None of this needs to know the network's delay or bandwidth.
 */
export class Responder {
  private readonly records = new Map<NodeId, PeerRecord>();

  constructor(
    private readonly options: ResponderOptions,
    private readonly loans: SnapshotLoans,
  ) {}

  answer(status: Status): void {
    const { store, clock, timing, instance } = this.options;
    const record = this.recordOf(status.from);
    const last = record.answered;
    const current = instance();
    // No round that this node has not nearly reached counts, or a peer could claim a new one each time.
    const round = Math.min(status.round, (current?.core.state.round ?? 0) + 1);
    // A peer that has moved on since the last answer gets the next at once. One that repeats itself must wait.
    const movedOn = status.height > last.height || (status.height === last.height && round > last.round);
    if (!movedOn && clock.now() - last.atMs < timing.repairInterval / 4) return;

    let height: number | undefined;
    if (status.height <= store.latest) height = this.sendCommits(status, record, movedOn);
    else if (status.height === current?.height) height = this.sendMissing(status, record, current);
    if (height !== undefined) record.answered = { atMs: clock.now(), height: Math.max(height, last.height), round };
  }

  /** Parts come out of the same budgets as blocks. A request that gets no answer is made again. */
  sendPart({ from, height, part }: SnapshotRequest): void {
    const { self, clock, send, hasBacklog } = this.options;
    const { allBlocks, repeatedBlocks, loadingMs } = this.recordOf(from);
    const nowMs = clock.now();
    if (allBlocks.isOverdrawn(nowMs) || hasBacklog(from, 2 * PART_BYTES)) return;
    const mustLoad = !this.loans.isLoaded(height);
    if (mustLoad && loadingMs.isOverdrawn(nowMs)) return;
    const { bytes, isRepeat } = this.loans.lend(from, height, part) ?? { bytes: new Uint8Array(0), isRepeat: false };
    if (mustLoad) loadingMs.spend(chargeable(clock.now() - nowMs), nowMs);
    if (isRepeat && repeatedBlocks.isOverdrawn(nowMs)) return;
    allBlocks.spend(bytes.length, nowMs);
    if (isRepeat) repeatedBlocks.spend(bytes.length, nowMs);
    send([from], { type: "snapshotPart", from: self, height, part, bytes });
  }

  /** Returns the height that the answer brings the peer to, if there was budget for one. */
  private sendCommits(status: Status, record: PeerRecord, movedOn: boolean): number | undefined {
    const { self, store, clock, timing, send } = this.options;
    const nowMs = clock.now();
    if (record.allBlocks.isOverdrawn(nowMs)) return undefined;
    if (status.height > record.stuckOn.height) record.stuckOn = { height: status.height, count: 0, atMs: -Infinity };
    const isStuck = status.height === record.stuckOn.height;
    const isRepeat = status.height >= store.oldest && status.height <= record.highestCommit;
    const overBudget = isRepeat && record.repeatedBlocks.isOverdrawn(nowMs);
    if (overBudget && !(isStuck && this.mayRetry(record.stuckOn))) return undefined;
    if (isStuck) this.countTry(record.stuckOn);
    const batchIsDue = movedOn || nowMs - record.batchedMs >= REPEAT_BATCH_INTERVALS * timing.repairInterval;
    const bulk = status.bulk && batchIsDue && !overBudget;

    const commits = this.batchFrom(status.height, bulk ? MOST_COMMITS : 1);
    const bytes = sizeOf(commits);
    record.allBlocks.spend(Math.max(bytes, chargeable(clock.now() - nowMs) * BYTES_PER_READING_MS), nowMs);
    if (this.isBackedUp(status.from, bytes)) return record.answered.height;
    const repeated = commits.filter(({ height }) => height <= record.highestCommit);
    if (!overBudget) record.repeatedBlocks.spend(sizeOf(repeated), nowMs);
    if (bulk) record.batchedMs = nowMs;
    record.highestCommit = Math.max(record.highestCommit, commits.at(-1)?.height ?? 0);
    send([status.from], { type: "commits", from: self, oldest: store.oldest, latest: store.latest, commits });
    if (commits.length === 0) this.offerSnapshots(status);
    return commits.at(-1)?.height ?? status.height;
  }

  /** Only those that a block follows, so that the peer ends with a block of its own, which checks the snapshot's state. */
  private offerSnapshots({ from, height }: Status): void {
    const { self, store, send } = this.options;
    const snapshots = store.snapshots.filter((snapshot) => snapshot.height >= height && snapshot.height < store.latest);
    if (snapshots.length > 0) send([from], { type: "snapshotOffer", from: self, snapshots });
  }

  private sendMissing(status: Status, record: PeerRecord, instance: Instance): number {
    const { self, committee, send } = this.options;
    for (const message of missingFrom(status, instance, committee, self)) {
      const block = message.type === "proposal" ? message.block : null;
      if (this.isBackedUp(status.from, block?.length ?? 0)) continue;
      if (message.type !== "proposal" || !block || this.payFor(message, block.length, record))
        send([status.from], message);
    }
    return instance.height;
  }

  private payFor(proposal: SignedProposal, bytes: number, record: PeerRecord): boolean {
    const nowMs = this.options.clock.now();
    const tries = record.proposals.get(proposal) ?? { count: 0, atMs: -Infinity };
    const overBudget = tries.count > 0 && record.repeatedBlocks.isOverdrawn(nowMs);
    if (record.allBlocks.isOverdrawn(nowMs) || (overBudget && !this.mayRetry(tries))) return false;
    record.allBlocks.spend(bytes, nowMs);
    if (tries.count > 0 && !overBudget) record.repeatedBlocks.spend(bytes, nowMs);
    record.proposals.set(proposal, tries);
    this.countTry(tries);
    return true;
  }

  private mayRetry({ count, atMs }: Tries): boolean {
    const { clock, timing } = this.options;
    return clock.now() - atMs >= Math.min(timing.repairInterval * 2 ** (count - 2), MOST_RETRY_PAUSE_MS);
  }

  private countTry(tries: Tries): void {
    tries.count++;
    tries.atMs = this.options.clock.now();
  }

  /** A much larger frame does not count, since it may be a faulty proposer's block that nobody needs. */
  private isBackedUp(peer: NodeId, bytes: number): boolean {
    return this.options.hasBacklog(peer, Math.max(2 * bytes, SMALL_FRAME_BYTES));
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

function sizeOf(commits: readonly Commit[]): number {
  return commits.reduce(
    (sum, { block, certificate }) => sum + block.length + certificate.length + COMMIT_OVERHEAD_BYTES,
    0,
  );
}
