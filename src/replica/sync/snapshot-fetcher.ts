/**
 * Fetches a snapshot for a node that is behind the blocks that its peers hold. It believes a digest only when more than
 * f power has offered it, which includes a correct node. Every part is checked against that digest, so parts may come
 * from anyone. Each peer is asked for one at a time, and none is waited for.
 */
import type { Clock, Timer } from "../../base/clock.js";
import type { NodeId } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Hash } from "../../crypto/backend.js";
import { KEPT_SNAPSHOTS } from "../../store/store.js";
import type { SnapshotName, SnapshotOffer, SnapshotPart } from "../../wire/messages.js";
import { hashInTable, lastPartOf, partOf } from "../../wire/snapshot-parts.js";
import { peersOf } from "../committee.js";
import type { ResponderOptions } from "./responder.js";

/** Peers answer at different moments, so each one's last few offers count. */
const REMEMBERED_OFFERS = 2 * KEPT_SNAPSHOTS;
/** In repair intervals. A request is made again after a pause that doubles up to this. */
const MOST_PAUSE = 8;
/** After this many intervals with no new part, a newer snapshot is tried. It doubles each time, for slow links. */
const FIRST_PATIENCE = 32;

export interface FetchedSnapshot extends SnapshotName {
  readonly bytes: Uint8Array;
}

export interface SnapshotFetcherOptions
  extends Pick<ResponderOptions, "self" | "committee" | "timing" | "store" | "send"> {
  readonly clock: Pick<Clock, "after">;
  readonly hash: Hash;
}

/** Times are counted in intervals. */
interface Request {
  readonly part: number;
  pause: number;
  waited: number;
}

interface Transfer {
  readonly name: SnapshotName;
  readonly bytes: Buffer;
  table: Buffer | undefined;
  /** The parts still to come. The one that was asked for longest ago is first. */
  readonly missing: Set<number>;
  /** What each peer has been asked for. One that lacks the snapshot, or sends a false part, is taken off. */
  readonly requests: Map<NodeId, Request>;
  idleIntervals: number;
}

export class SnapshotFetcher {
  private readonly offers = new Map<NodeId, SnapshotName[]>();
  private transfer: Transfer | undefined;
  private timer: Timer | undefined;
  private patience = FIRST_PATIENCE;

  constructor(private readonly options: SnapshotFetcherOptions) {}

  /** The whole snapshot, once, if it has arrived and is still ahead of the store. */
  take(): FetchedSnapshot | undefined {
    const { transfer } = this;
    if (!transfer || transfer.missing.size > 0) return undefined;
    this.end();
    this.patience = FIRST_PATIENCE;
    return this.isAhead(transfer.name) ? { ...transfer.name, bytes: transfer.bytes } : undefined;
  }

  receiveOffer({ from, snapshots }: SnapshotOffer): void {
    const earlier = (this.offers.get(from) ?? []).filter((old) =>
      snapshots.every(({ height }) => height !== old.height),
    );
    this.offers.set(from, [...earlier, ...snapshots].slice(-REMEMBERED_OFFERS));
    if (this.transfer) return;
    const name = this.newestVouchedFor();
    if (name) this.begin(name);
  }

  receivePart({ from, height, part, bytes }: SnapshotPart): void {
    const { transfer } = this;
    if (transfer?.name.height !== height || transfer.requests.get(from)?.part !== part) return;
    if (transfer.missing.has(part) && !this.keep(transfer, part, bytes)) transfer.requests.delete(from);
    else this.askForNext(transfer, from);
  }

  /** False if the part is not the one that the digest names. */
  private keep(transfer: Transfer, part: number, bytes: Uint8Array): boolean {
    const { name, table, missing } = transfer;
    if (this.options.hash(bytes) !== (table ? hashInTable(table, part) : name.digest)) return false;
    if (table) partOf(transfer.bytes, part).set(bytes);
    else {
      transfer.table = Buffer.from(bytes);
      for (let next = 1; next <= lastPartOf(name.size); next++) missing.add(next);
    }
    missing.delete(part);
    transfer.idleIntervals = 0;
    return true;
  }

  /** Every peer is asked for the table, which also has each one keep the snapshot for this node. */
  private begin(name: SnapshotName): void {
    const { self, committee } = this.options;
    const bytes = Buffer.alloc(name.size);
    this.transfer = { name, bytes, table: undefined, missing: new Set([0]), requests: new Map(), idleIntervals: 0 };
    for (const peer of peersOf(committee, self)) this.askForNext(this.transfer, peer);
    this.watch(this.transfer);
  }

  /** Near the end, several peers are asked for the same part, so a silent one holds nothing up. */
  private askForNext(transfer: Transfer, peer: NodeId): void {
    const [part] = transfer.missing;
    if (part === undefined) return;
    transfer.missing.delete(part);
    transfer.missing.add(part);
    transfer.requests.set(peer, { part, pause: 2, waited: 0 });
    this.request(transfer, peer, part);
  }

  private request({ name }: Transfer, peer: NodeId, part: number): void {
    const { self, send } = this.options;
    send([peer], { type: "snapshotRequest", from: self, height: name.height, part });
  }

  private watch(transfer: Transfer): void {
    this.timer = this.options.clock.after(this.options.timing.repairInterval, () => {
      if (this.givesUp(transfer)) return this.end();
      for (const [peer, request] of transfer.requests) {
        if (++request.waited < request.pause) continue;
        request.waited = 0;
        request.pause = Math.min(2 * request.pause, MOST_PAUSE);
        this.request(transfer, peer, request.part);
      }
      this.watch(transfer);
    });
  }

  private givesUp(transfer: Transfer): boolean {
    const { name, requests } = transfer;
    if (!this.isAhead(name) || requests.size === 0) return true;
    transfer.idleIntervals++;
    if ((this.newestVouchedFor()?.height ?? 0) <= name.height) return false;
    // The peers that are left may all be faulty, and then send just enough to seem useful.
    if (!this.includesCorrectNode(requests.keys())) return true;
    if (transfer.idleIntervals < this.patience) return false;
    this.patience *= 2;
    return true;
  }

  /** The node goes on sending statuses, and so gets fresh offers if it still needs them. */
  private end(): void {
    this.timer?.cancel();
    this.transfer = undefined;
    this.offers.clear();
  }

  private newestVouchedFor(): SnapshotName | undefined {
    const offered = new Map<string, { name: SnapshotName; peers: Set<NodeId> }>();
    for (const [peer, names] of this.offers) {
      for (const name of names) {
        const key = `${name.height} ${name.size} ${name.digest}`;
        offered.set(key, { name, peers: (offered.get(key)?.peers ?? new Set<NodeId>()).add(peer) });
      }
    }
    return [...offered.values()]
      .filter(({ name, peers }) => this.isAhead(name) && this.includesCorrectNode(peers))
      .sort((a, b) => b.name.height - a.name.height)[0]?.name;
  }

  private includesCorrectNode(peers: Iterable<NodeId>): boolean {
    const { powers, thresholds } = this.options.committee;
    return powerOf(powers, [...peers]) > thresholds.faulty;
  }

  private isAhead({ height }: SnapshotName): boolean {
    return height > this.options.store.latest;
  }
}
