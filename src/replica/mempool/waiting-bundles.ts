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
  private byId = new Map<string, Entry>();
  /** No bundle here has a lower epoch, so that most blocks need no search for expired ones. */
  private leastEpoch = Infinity;

  constructor(private readonly hash: Hash) {}

  get size(): number {
    return this.byId.size;
  }

  get(id: string): Entry | undefined {
    return this.byId.get(id);
  }

  /** From the front of the queue. */
  values(): Iterable<Entry> {
    return this.byId.values();
  }

  /** Joins the back of the queue, unless it is there already. */
  add(entry: Entry): void {
    if (this.byId.has(entry.id)) return;
    this.byId.set(entry.id, entry);
    this.bytes += entry.bundle.bytes.length;
    this.leastEpoch = Math.min(this.leastEpoch, entry.bundle.epoch);
  }

  delete({ id, bundle }: Entry): void {
    if (this.byId.delete(id)) this.bytes -= bundle.bytes.length;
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
    const withdrawn = settlement.withdrawn.length > 0 ? this.withdraw(new Set(settlement.withdrawn)) : [];
    const renewed = labelCount >= this.leastEpoch + WINDOW ? this.renew(labelCount) : [];
    return { applied, withdrawn, renewed };
  }

  /**
   * For a node that has skipped blocks. It forgets the bundles that expired meanwhile: nobody can tell which of their
   * members were applied, so a renewal could apply one twice. For the rest it gives what `settle` has missed.
   */
  skipTo(labels: RecentLabels): { forgotten: Entry[]; missed: Settlement } {
    const forgotten = [...this.byId.values()].filter(({ bundle }) => hasExpired(bundle, labels.count));
    for (const entry of forgotten) this.delete(entry);
    const live = [...this.byId.values()];
    const applied = live.map(({ id }) => ({ id, members: labels.applied(id) }));
    const withdrawn = live.filter(({ bundle }) => labels.isWithdrawn(bundle)).map(({ bundle }) => bundle.nonce);
    return { forgotten, missed: { applied, withdrawn } };
  }

  private withdraw(nonces: ReadonlySet<string>): Entry[] {
    const withdrawn = [...this.byId.values()].filter(({ bundle }) => nonces.has(bundle.nonce));
    for (const entry of withdrawn) this.delete(entry);
    return withdrawn;
  }

  /** Builds the queue again, since a renewal has a new id and must keep its place. */
  private renew(labelCount: number): Entry[] {
    const entries = [...this.byId.values()];
    const expired = entries.filter(({ bundle }) => hasExpired(bundle, labelCount));
    for (const entry of expired) {
      entry.bundle = renewalOf(entry.bundle, entry.waiting);
      entry.id = this.hash(entry.bundle.bytes);
    }
    this.byId = new Map();
    this.bytes = 0;
    this.leastEpoch = Infinity;
    for (const entry of entries) this.add(entry);
    return expired;
  }
}
