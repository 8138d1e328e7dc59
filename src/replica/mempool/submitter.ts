import type { Hash } from "../../crypto/backend.js";
import { WITHDRAWAL_BYTES } from "../../wire/block.js";
import { Bundle, listMembers, MOST_MEMBERS, MOST_SHARED_BYTES } from "../../wire/bundle.js";
import { type BundleMembers, nonceOf, type RecentLabels, type Settlement } from "./exactly-once.js";
import type { ClientMessage } from "./mempool.js";
import { type WaitingBundle, WaitingBundles } from "./waiting-bundles.js";

/** A block that takes part of a bundle carries all of it, so bundles are small beside a block. */
const LEAST_BUNDLES_IN_A_BLOCK = 16;

export interface SubmitterOptions {
  readonly hash: Hash;
  readonly blockTxs: number;
  /** The chain's label count at the block before the first one given to `settle`. */
  readonly labelCount: number;
  /** No one else may be able to guess these. */
  randomBytes(length: number): Uint8Array;
  /** To every node that can be reached. Sending a message again is harmless. */
  send(message: ClientMessage): void;
}

/** A transaction that is still waiting, and the way to give it up. */
export interface Withdrawable<Tx> {
  readonly tx: Tx;
  /** It is refused once a block has withdrawn it, unless a block applies it first. */
  withdraw(reason: string): void;
  /** The same, but only once the rest of its bundle is settled. Sent again, those would lose their place in the queues. */
  withdrawLast(reason: string): void;
}

interface Entry<Tx> extends WaitingBundle {
  readonly secret: Uint8Array;
  readonly txs: readonly Tx[];
  /** Why members are given up, by their place. */
  reasons: Map<number, string> | undefined;
  withdrawalSent: boolean;
}

/** One client's side of the rule in exactly-once.ts. It believes nothing but decided blocks. */
export class Submitter<Tx extends { readonly bytes: Uint8Array }> {
  private readonly queue: WaitingBundles<Entry<Tx>>;
  private readonly mostMembers: number;
  private labelCount: number;

  constructor(private readonly options: SubmitterOptions) {
    this.queue = new WaitingBundles(options.hash);
    this.mostMembers = Math.min(Math.ceil(options.blockTxs / LEAST_BUNDLES_IN_A_BLOCK), MOST_MEMBERS);
    this.labelCount = options.labelCount;
  }

  submit(txs: readonly Tx[]): void {
    if (txs.length === 0) return;
    const { hash, randomBytes, send } = this.options;
    const groups = this.group(txs);
    const secrets = randomBytes(groups.length * WITHDRAWAL_BYTES);
    const bundles = groups.map((group, index) => {
      const secret = secrets.subarray(index * WITHDRAWAL_BYTES, (index + 1) * WITHDRAWAL_BYTES);
      const contents = group.map(({ bytes }) => bytes);
      const bundle = Bundle.create(nonceOf(secret, hash), this.labelCount, contents);
      this.queue.add({
        id: hash(bundle.bytes),
        bundle,
        waiting: bundle.open,
        secret,
        txs: group,
        reasons: undefined,
        withdrawalSent: false,
      });
      return bundle;
    });
    send({ bundles, withdrawals: [] });
  }

  /** Those of the named transactions that are this client's, and still wait. */
  find({ id, members }: BundleMembers): Withdrawable<Tx>[] {
    const entry = this.queue.get(id);
    if (!entry) return [];
    return listMembers(members & entry.waiting).map((member) => ({
      tx: entry.txs[member] as Tx,
      withdraw: (reason) => this.giveUp(entry, member, reason) && this.withdraw(entry),
      withdrawLast: (reason) => this.giveUp(entry, member, reason) && this.withdrawIfAllGivenUp(entry),
    }));
  }

  /** Call for every decided block in order, with the label count after it. */
  settle(settlement: Settlement, labelCount: number): { applied: Tx[]; refused: { tx: Tx; reason: string }[] } {
    this.labelCount = labelCount;
    const outcome = this.queue.settle(settlement, labelCount);
    const applied: Tx[] = [];
    const refused: { tx: Tx; reason: string }[] = [];
    const stillWanted: Tx[] = [];
    for (const { entry, members } of outcome.applied) {
      for (const member of listMembers(members)) applied.push(entry.txs[member] as Tx);
      if (entry.reasons && entry.waiting !== 0) this.withdrawIfAllGivenUp(entry);
    }
    for (const { txs, waiting, reasons } of outcome.withdrawn) {
      for (const member of listMembers(waiting)) {
        const reason = reasons?.get(member);
        if (reason === undefined) stillWanted.push(txs[member] as Tx);
        else refused.push({ tx: txs[member] as Tx, reason });
      }
    }
    this.submit(stillWanted);
    // A node that got a bundle only after it had expired has dropped it, and so cannot renew it.
    if (outcome.renewed.length > 0) this.options.send(messageFor(outcome.renewed));
    return { applied, refused };
  }

  /** As `WaitingBundles.skipTo`. Whether the forgotten transactions are ever applied is not known. */
  skipTo(labels: RecentLabels): { forgotten: Tx[]; missed: Settlement } {
    const { forgotten, missed } = this.queue.skipTo(labels);
    return {
      forgotten: forgotten.flatMap(({ txs, waiting }) => listMembers(waiting).map((member) => txs[member] as Tx)),
      missed,
    };
  }

  /** All that is not settled, for a node that has lost its mempool. */
  outstanding(): ClientMessage {
    return messageFor([...this.queue.values()]);
  }

  /** False if the member no longer waits. */
  private giveUp(entry: Entry<Tx>, member: number, reason: string): boolean {
    if (this.queue.get(entry.id) !== entry || (entry.waiting & (1 << member)) === 0) return false;
    entry.reasons ??= new Map();
    entry.reasons.set(member, reason);
    return true;
  }

  private withdrawIfAllGivenUp(entry: Entry<Tx>): void {
    if (listMembers(entry.waiting).every((member) => entry.reasons?.has(member))) this.withdraw(entry);
  }

  private withdraw(entry: Entry<Tx>): void {
    if (entry.withdrawalSent) return;
    entry.withdrawalSent = true;
    this.options.send({ bundles: [], withdrawals: [entry.secret] });
  }

  private group(txs: readonly Tx[]): Tx[][] {
    const groups: Tx[][] = [];
    let size = 0;
    for (const tx of txs) {
      const last = groups.at(-1);
      size += tx.bytes.length;
      if (last && last.length < this.mostMembers && size <= MOST_SHARED_BYTES) last.push(tx);
      else {
        groups.push([tx]);
        size = tx.bytes.length;
      }
    }
    return groups;
  }
}

function messageFor(entries: readonly Entry<unknown>[]): ClientMessage {
  return {
    bundles: entries.filter(({ withdrawalSent }) => !withdrawalSent).map(({ bundle }) => bundle),
    withdrawals: entries.filter(({ withdrawalSent }) => withdrawalSent).map(({ secret }) => secret),
  };
}
