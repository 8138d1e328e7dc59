/**
 * The rule that applies each submitted transaction exactly once, for any number of clients that trust no proposer.
 *
 * 1. A client puts its transactions in a bundle with a fresh nonce. A transaction is named by the hash of its bundle and
 *    its place there. Other bytes therefore make another name, and two equal submits have two names.
 * 2. A block may apply each name once. It cannot use up a name in any other way.
 * 3. The chain remembers only the last `WINDOW` labels, which are bundle ids and withdrawn nonces. Its *label count* serves
 *    as a clock: a bundle's epoch is a count that its client has seen, and it expires `WINDOW` labels later.
 * 4. Whoever holds a bundle when it expires renews it, for the members that are left. All holders derive the same
 *    renewal, so a transaction keeps its place in every queue and outlives its client.
 * 5. Only the client can give a transaction up. The nonce is the hash of a secret, and a block that shows the secret
 *    *withdraws* the bundle. A client reports a refusal only then, so a refused transaction is never applied later.
 *
 * A faulty validator can still submit transactions of its own, as any client can, and they may copy another's bytes.
 */
import type { Hash } from "../../crypto/backend.js";
import type { Block } from "../../wire/block.js";
import { type Bundle, type Members, NONCE_BYTES } from "../../wire/bundle.js";

/** This is part of what makes a block valid, so changing it makes a new store format. */
export const WINDOW = 2 ** 16;

export interface BundleMembers {
  readonly id: string;
  readonly members: Members;
}

/** What a block does to clients' transactions. Members are applied first, and withdrawals close what is left. */
export interface Settlement {
  readonly applied: readonly BundleMembers[];
  /** The nonces of the withdrawn bundles. */
  readonly withdrawn: readonly string[];
}

export function nonceOf(secret: Uint8Array, hash: Hash): string {
  return hash(secret).slice(0, 2 * NONCE_BYTES);
}

export function settlementOf({ uses, withdrawals }: Block, hash: Hash): Settlement {
  return {
    applied: uses.map(({ bundle, members }) => ({ id: hash(bundle.bytes), members })),
    withdrawn: withdrawals.map((secret) => nonceOf(secret, hash)),
  };
}

export function hasExpired({ epoch }: Bundle, labelCount: number): boolean {
  return labelCount >= epoch + WINDOW;
}

export function isLive(bundle: Bundle, labelCount: number): boolean {
  return bundle.epoch <= labelCount && !hasExpired(bundle, labelCount);
}

/** The bundle that follows an expired one, of which `waiting` were never applied. The two are never live together. */
export function renewalOf(bundle: Bundle, waiting: Members): Bundle {
  return bundle.relabelled(bundle.epoch + WINDOW, waiting);
}

/** Half of a bundle's id names it as safely as a nonce does, and nearly halves the labels' part of a snapshot. */
function labelOf(id: string): string {
  return id.slice(0, 2 * NONCE_BYTES);
}

/** A label, and its applied members. */
const ENTRY_BYTES = NONCE_BYTES + 4;

/** The chain's memory of labels. It follows from the blocks alone, so every node has the same at the same height. */
export class RecentLabels {
  /** How many labels the chain has ever recorded. */
  count = 0;
  /** Where each label is in the ring. A withdrawn nonce is a label with no members. */
  private readonly slots = new Map<string, number>();
  private ring: string[] = [];
  /** An entry for each slot. They are kept as a snapshot holds them, so that taking one costs only a copy. */
  private entries = Buffer.alloc(0);

  /** The members that no block has applied or withdrawn. Of an expired bundle, the chain no longer knows. */
  unsettled(id: string, bundle: Bundle): Members {
    if (hasExpired(bundle, this.count) || this.isWithdrawn(bundle)) return 0;
    return bundle.open & ~this.applied(id);
  }

  applied(id: string): Members {
    const slot = this.slots.get(labelOf(id));
    return slot === undefined ? 0 : this.entries.readInt32BE(slot * ENTRY_BYTES + NONCE_BYTES);
  }

  /** A nonce may be chosen to equal another bundle's label, but that label has members. */
  isWithdrawn({ nonce }: Bundle): boolean {
    return this.slots.has(nonce) && this.applied(nonce) === 0;
  }

  /** Why the next block may not make this settlement, if it may not. */
  fault({ uses }: Block, { applied }: Settlement): string | undefined {
    if (uses.length === 0) return undefined;
    if (new Set(applied.map(({ id }) => id)).size < applied.length) return "it holds a bundle twice";
    for (const [index, { bundle, members }] of uses.entries()) {
      if (!isLive(bundle, this.count)) return "it holds a bundle outside its epoch";
      if ((members & ~this.unsettled(applied[index]?.id ?? "", bundle)) !== 0)
        return "it holds a transaction that was applied or withdrawn";
    }
    return undefined;
  }

  record({ applied, withdrawn }: Settlement): void {
    // Labels are pushed out only after all have been looked up, or a block could make one forget its earlier members.
    const fresh = new Map<string, Members>();
    for (const { id, members } of [...applied, ...withdrawn.map((id) => ({ id, members: 0 }))]) {
      const label = labelOf(id);
      const slot = this.slots.get(label);
      if (slot === undefined) fresh.set(label, (fresh.get(label) ?? 0) | members);
      else this.entries.writeInt32BE(this.applied(id) | members, slot * ENTRY_BYTES + NONCE_BYTES);
    }
    for (const [label, members] of fresh) {
      const slot = this.count++ % WINDOW;
      const oldest = this.ring[slot];
      if (oldest !== undefined) this.slots.delete(oldest);
      this.ring[slot] = label;
      this.slots.set(label, slot);
      if (slot * ENTRY_BYTES === this.entries.length) this.grow();
      this.entries.write(label, slot * ENTRY_BYTES, NONCE_BYTES, "hex");
      this.entries.writeInt32BE(members, slot * ENTRY_BYTES + NONCE_BYTES);
    }
  }

  /** A view, which the next `record` changes. */
  encode(): Uint8Array {
    return this.entries.subarray(0, this.ring.length * ENTRY_BYTES);
  }

  restore(count: number, encoded: Uint8Array): void {
    this.count = count;
    this.entries = Buffer.from(encoded);
    this.slots.clear();
    this.ring = Array.from({ length: encoded.length / ENTRY_BYTES }, (_, slot) => {
      const label = this.entries.toString("hex", slot * ENTRY_BYTES, slot * ENTRY_BYTES + NONCE_BYTES);
      this.slots.set(label, slot);
      return label;
    });
  }

  private grow(): void {
    const length = Math.min(2 * this.ring.length, WINDOW) * ENTRY_BYTES;
    this.entries = Buffer.concat([this.entries], length);
  }
}
