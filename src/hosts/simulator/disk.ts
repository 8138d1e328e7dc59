import {
  firstNeeded,
  KEPT_SNAPSHOTS,
  mergeSigning,
  type Retention,
  type SigningState,
  type Snapshot,
  type Store,
} from "../../store/store.js";
import type { Commit, SignedProposal } from "../../wire/messages.js";

/** A disk in memory. A crash loses exactly what was not synced. */
export class SimulatedDisk implements Store {
  readonly durable = true;
  oldest = 1;
  snapshots: readonly Snapshot[] = [];
  private readonly commits: { commit: Commit; stateHash: string }[] = [];
  private pending: SigningState | undefined;
  private early: SignedProposal | undefined;
  private synced: { latest: number; pending?: SigningState | undefined; early?: SignedProposal | undefined } = {
    latest: 0,
  };

  /** Without a number of blocks to keep, it is pruned down to this size, as a temporary store is. */
  constructor(private readonly keptBytes = Infinity) {}

  get latest(): number {
    return this.oldest - 1 + this.commits.length;
  }

  get stateHash(): string | undefined {
    return (this.commits.at(-1) ?? this.snapshots.at(-1))?.stateHash;
  }

  commit(height: number): Commit | undefined {
    return this.commits[height - this.oldest]?.commit;
  }

  signing(): SigningState | undefined {
    return this.pending;
  }

  saveSigning(update: SigningState): void {
    this.pending = mergeSigning(this.pending, update);
  }

  earlyProposal(): SignedProposal | undefined {
    return this.early;
  }

  saveEarlyProposal(proposal: SignedProposal): void {
    this.early = proposal;
  }

  saveCommit(commit: Commit, stateHash: string): void {
    this.commits.push({ commit, stateHash });
    this.pending = undefined;
  }

  snapshotBytes(height: number): Uint8Array | undefined {
    return this.snapshots.find((snapshot) => snapshot.height === height)?.bytes;
  }

  saveSnapshot(snapshot: Snapshot, retention: Retention): void {
    this.snapshots = [...this.snapshots, snapshot].slice(-KEPT_SNAPSHOTS);
    this.sync();
    const keepFrom = Math.min(firstNeeded(this, retention), retention.blocks ? Infinity : this.firstWithinSize());
    this.oldest += this.commits.splice(0, keepFrom - this.oldest).length;
  }

  jumpTo(snapshot: Snapshot): void {
    this.snapshots = [snapshot];
    this.commits.length = 0;
    this.oldest = snapshot.height + 1;
    this.pending = undefined;
    this.sync();
  }

  sync(): void {
    this.synced = { latest: this.latest, pending: this.pending, early: this.early };
  }

  private firstWithinSize(): number {
    let bytes = 0;
    const index = this.commits.findLastIndex(({ commit }) => {
      bytes += commit.block.length;
      return bytes >= this.keptBytes;
    });
    return this.oldest + Math.max(index, 0);
  }

  crash(): void {
    this.commits.length = this.synced.latest + 1 - this.oldest;
    this.pending = this.synced.pending;
    this.early = this.synced.early;
  }
}
