import type { Hash } from "../../crypto/backend.js";
import type { Bundle, Members } from "../../wire/bundle.js";
import { hasExpired, type RecentLabels, renewalOf, type Settlement, WINDOW } from "./exactly-once.js";

export interface WaitingBundle {
  /** These two change when the bundle is renewed. */
  id: string;
  bundle: Bundle;
  /** The members that are yet to be applied. */
  waiting: Members;
}

/** What one block did to the bundles that were waiting. */
export interface Outcome<Entry> {
  readonly applied: { readonly entry: Entry; readonly members: Members }[];
  readonly withdrawn: Entry[];
  readonly renewed: Entry[];
}

/** A queue of bundles that follows the chain. A mempool and a client each keep one, and so renew their bundles alike. */
export class WaitingBundles<Entry extends WaitingBundle> {
  /** The size of the bundles, with their members that no longer wait. */
  bytes = 0;
  /** The order is kept apart from the ids, since a renewal has a new id and must keep its place. */
  private readonly order = new Set<Entry>();
  private readonly byId = new Map<string, Entry>();
  /** Made at the first withdrawal, because most queues never see one. A faulty peer's bundles may share a nonce. */
  private byNonce: Map<string, Set<Entry>> | undefined;
  /** No bundle here has a lower epoch, so that most blocks need no search for expired ones. */
  private leastEpoch = Infinity;

  constructor(
    private readonly hash: Hash,
    private readonly mostRenewals = Infinity,
  ) {}

  get size(): number {
    return this.byId.size;
  }

  get(id: string): Entry | undefined {
    return this.byId.get(id);
  }

  /** From the front of the queue. */
  values(): Iterable<Entry> {
    return this.order;
  }

  /** Joins the back of the queue, unless it is there already. */
  add(entry: Entry): void {
    if (this.byId.has(entry.id)) return;
    this.byId.set(entry.id, entry);
    this.order.add(entry);
    this.index(entry);
    this.bytes += entry.bundle.bytes.length;
    this.leastEpoch = Math.min(this.leastEpoch, entry.bundle.epoch);
  }

  delete(entry: Entry): void {
    if (this.byId.get(entry.id) === entry) this.byId.delete(entry.id);
    if (!this.order.delete(entry)) return;
    const { bundle } = entry;
    this.bytes -= bundle.bytes.length;
    const sharing = this.byNonce?.get(bundle.nonce);
    if (sharing?.delete(entry) && sharing.size === 0) this.byNonce?.delete(bundle.nonce);
  }

  /** Call for every block in order, with the label count after it. */
  settle(settlement: Settlement, labelCount: number): Outcome<Entry> {
    const applied: Outcome<Entry>["applied"] = [];
    for (const { id, members } of settlement.applied) {
      const entry = this.byId.get(id);
      if (!entry) continue;
      applied.push({ entry, members: members & entry.waiting });
      entry.waiting &= ~members;
      if (entry.waiting === 0) this.delete(entry);
    }
    const withdrawn = settlement.withdrawn.length > 0 ? this.withdraw(settlement.withdrawn) : [];
    const renewed = labelCount >= this.leastEpoch + WINDOW ? this.renew(labelCount) : [];
    return { applied, withdrawn, renewed };
  }

  /**
   * For a node that has skipped blocks. It forgets the bundles that expired meanwhile: nobody can tell which of their
   * members were applied, so a renewal could apply one twice. For the rest it gives what `settle` has missed.
   */
  skipTo(labels: RecentLabels): { forgotten: Entry[]; missed: Settlement } {
    const forgotten = [...this.order].filter(({ bundle }) => hasExpired(bundle, labels.count));
    for (const entry of forgotten) this.delete(entry);
    const live = [...this.order];
    const applied = live.map(({ id }) => ({ id, members: labels.applied(id) }));
    const withdrawn = live.filter(({ bundle }) => labels.isWithdrawn(bundle)).map(({ bundle }) => bundle.nonce);
    return { forgotten, missed: { applied, withdrawn } };
  }

  private index(entry: Entry): void {
    const { byNonce } = this;
    if (!byNonce) return;
    const { nonce } = entry.bundle;
    byNonce.set(nonce, (byNonce.get(nonce) ?? new Set<Entry>()).add(entry));
  }

  private withdraw(nonces: readonly string[]): Entry[] {
    if (!this.byNonce) {
      this.byNonce = new Map();
      for (const entry of this.order) this.index(entry);
    }
    const withdrawn = [...new Set(nonces)].flatMap((nonce) => [...(this.byNonce?.get(nonce) ?? [])]);
    for (const entry of withdrawn) this.delete(entry);
    return withdrawn;
  }

  private renew(labelCount: number): Entry[] {
    const renewed: Entry[] = [];
    this.leastEpoch = Infinity;
    for (const entry of this.order) {
      if (hasExpired(entry.bundle, labelCount)) {
        if (renewed.length >= this.mostRenewals) {
          this.delete(entry);
          continue;
        }
        this.byId.delete(entry.id);
        entry.bundle = renewalOf(entry.bundle, entry.waiting);
        entry.id = this.hash(entry.bundle.bytes);
        // Its client may have sent the renewal already. That copy is further back, so it is the one to go.
        const copy = this.byId.get(entry.id);
        if (copy) this.delete(copy);
        this.byId.set(entry.id, entry);
        renewed.push(entry);
      }
      this.leastEpoch = Math.min(this.leastEpoch, entry.bundle.epoch);
    }
    return renewed;
  }
}
