import { mergeSigning, type SigningState, type Store } from "../../store/store.js";
import type { Commit, SignedProposal } from "../../wire/messages.js";

/** A disk in memory. A crash loses exactly what was not synced. */
export class SimulatedDisk implements Store {
  readonly durable = true;
  readonly oldest = 1;
  private readonly commits: { commit: Commit; stateHash: string }[] = [];
  private pending: SigningState | undefined;
  private early: SignedProposal | undefined;
  private synced: { latest: number; pending?: SigningState | undefined; early?: SignedProposal | undefined } = {
    latest: 0,
  };

  get latest(): number {
    return this.commits.length;
  }

  get stateHash(): string | undefined {
    return this.commits.at(-1)?.stateHash;
  }

  commit(height: number): Commit | undefined {
    return this.commits[height - 1]?.commit;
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

  sync(): void {
    this.synced = { latest: this.latest, pending: this.pending, early: this.early };
  }

  crash(): void {
    this.commits.length = this.synced.latest;
    this.pending = this.synced.pending;
    this.early = this.synced.early;
  }
}
