import type { Clock } from "../../base/clock.js";
import { LIMITS } from "../../base/limits.js";
import { chargeable, TokenBucket } from "../../base/token-bucket.js";
import type { NodeId } from "../../consensus/types.js";
import type { Hash } from "../../crypto/backend.js";
import { Bundle, listMembers, MOST_SHARED_BYTES } from "../../wire/bundle.js";
import type { Txs } from "../../wire/messages.js";
import type { Chain } from "../chain.js";
import type { Committee } from "../committee.js";
import type { Mempool } from "./mempool.js";

/** How long a node checks one peer's transactions at a stretch. After that, each peer has an equal share of its time. */
const BURST_MS = 250;
/** The least that a check is charged, so that there is a bound in virtual time too. A failure is charged more. */
const LEAST_MS = { check: 0.005, failure: 0.2 };
/** What one peer may have waiting for its checks. More is dropped, and a correct peer sends it again. */
const MOST_UNCHECKED = { bundles: 4096, bytes: 2 ** 22 };
/** Each batch is paid for before the next is checked, and a synchronous one holds the thread only briefly. */
const BATCH_TXS = 128;

export interface TxReceiverOptions {
  readonly chain: Chain;
  readonly mempool: Mempool;
  readonly hash: Hash;
  readonly clock: Pick<Clock, "now" | "after" | "when">;
  readonly committee: Committee;
  /** The mempool may have gained something. */
  added(): void;
}

interface Candidate {
  readonly id: string;
  readonly bundle: Bundle;
  /** Those that the mempool would take. */
  readonly members: readonly number[];
}

interface PeerState {
  readonly timeMs: TokenBucket;
  unchecked: Bundle[];
  uncheckedBytes: number;
  /** A check, or the pause after an overdraft, is under way. */
  busy: boolean;
}

/** Takes in the transactions that peers pass on. A peer may be faulty, so this node's own application checks each. */
export class TxReceiver {
  private readonly peers = new Map<NodeId, PeerState>();

  constructor(private readonly options: TxReceiverOptions) {}

  receive({ from, bundles, withdrawals }: Txs): void {
    const peer = this.stateOf(from);
    const { mempool, clock } = this.options;
    const startMs = clock.now();
    for (const bytes of bundles) {
      if (peer.unchecked.length >= MOST_UNCHECKED.bundles || peer.uncheckedBytes >= MOST_UNCHECKED.bytes) break;
      const bundle = parseOwned(bytes);
      if (!bundle) continue;
      peer.unchecked.push(bundle);
      peer.uncheckedBytes += bytes.length;
    }
    // A correct peer sends its withdrawals again, and proposes them itself.
    if (!peer.timeMs.isOverdrawn(startMs)) {
      for (const secret of withdrawals) mempool.addWithdrawal(from, secret);
      peer.timeMs.spend(chargeable(clock.now() - startMs), clock.now());
    }
    this.checkNext(from, peer);
  }

  private checkNext(from: NodeId, peer: PeerState): void {
    const { chain, clock, added } = this.options;
    const resume = () => {
      peer.busy = false;
      this.checkNext(from, peer);
    };
    while (!peer.busy && peer.unchecked.length > 0) {
      const startMs = clock.now();
      if (peer.timeMs.isOverdrawn(startMs)) {
        peer.busy = true;
        clock.after(peer.timeMs.waitMs(startMs) + 1, resume);
        break;
      }
      const batch = this.takeBatch(from, peer);
      const reasons = chain.check(batch.flatMap(({ bundle, members }) => members.map((member) => bundle.tx(member))));
      if (reasons instanceof Promise) {
        peer.busy = true;
        clock.when(reasons, (settled) => {
          this.keep(from, batch, settled, startMs);
          resume();
        });
      } else this.keep(from, batch, reasons, startMs);
    }
    added();
  }

  /** Gives the mempool what has passed, and charges the peer for the time since `startMs`. */
  private keep(from: NodeId, batch: Candidate[], reasons: readonly (string | undefined)[], startMs: number): void {
    const { mempool, clock } = this.options;
    const checked = { ms: clock.now() - startMs };
    let next = 0;
    let leastMs = 0;
    for (const { id, bundle, members } of batch) {
      const failed = members.filter(() => reasons[next++] !== undefined);
      const unwanted = failed.reduce((set, member) => set | (1 << member), 0);
      mempool.addBundle(from, id, bundle, unwanted, checked);
      leastMs += members.length * LEAST_MS.check + failed.length * LEAST_MS.failure;
    }
    const nowMs = clock.now();
    this.stateOf(from).timeMs.spend(Math.max(chargeable(nowMs - startMs), leastMs), nowMs);
  }

  /** The next bundles that the mempool would take, each once. */
  private takeBatch(from: NodeId, peer: PeerState): Candidate[] {
    const batch = new Map<string, Candidate>();
    let [taken, txs] = [0, 0];
    for (const bundle of peer.unchecked) {
      if (txs >= BATCH_TXS) break;
      taken++;
      peer.uncheckedBytes -= bundle.bytes.length;
      const id = this.options.hash(bundle.bytes);
      const members = listMembers(this.options.mempool.wanted(from, id, bundle));
      txs += members.length;
      if (members.length > 0) batch.set(id, { id, bundle, members });
    }
    peer.unchecked.splice(0, taken);
    return [...batch.values()];
  }

  private stateOf(peer: NodeId): PeerState {
    let state = this.peers.get(peer);
    if (!state) {
      const timeMs = new TokenBucket(1000 / this.options.committee.powers.length, BURST_MS);
      state = { timeMs, unchecked: [], uncheckedBytes: 0, busy: false };
      this.peers.set(peer, state);
    }
    return state;
  }
}

/** Only a bundle that a correct client could have made. It is copied, since a view would keep a whole buffer alive. */
function parseOwned(bytes: Uint8Array): Bundle | undefined {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  const bundle = Bundle.parse(copy);
  if (bundle?.bytes.length !== bytes.length) return undefined;
  return bundle.txBytes <= (bundle.count === 1 ? LIMITS.txBytes : MOST_SHARED_BYTES) ? bundle : undefined;
}
