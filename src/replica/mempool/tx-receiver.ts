import type { Clock } from "../../base/clock.js";
import { LIMITS } from "../../base/limits.js";
import { TokenBucket } from "../../base/token-bucket.js";
import type { NodeId } from "../../consensus/types.js";
import type { Hash } from "../../crypto/backend.js";
import { Bundle, listMembers } from "../../wire/bundle.js";
import type { Txs } from "../../wire/messages.js";
import type { Chain } from "../chain.js";
import type { Mempool } from "./mempool.js";

/** Checks a second, and at once, that one peer may waste on transactions that this node then does not keep. */
const WASTED_CHECKS = [500, 2000] as const;
/** What one peer may have waiting for its checks. More is dropped, and a correct peer sends it again. */
const MOST_UNCHECKED = { bundles: 4096, bytes: 2 ** 22 };
/** Each batch is paid for before the next is checked, and a synchronous one holds the thread only briefly. */
const BATCH_TXS = 512;

export interface TxReceiverOptions {
  readonly chain: Chain;
  readonly mempool: Mempool;
  readonly hash: Hash;
  readonly clock: Pick<Clock, "now" | "when">;
  /** The mempool may have gained something. */
  added(): void;
}

interface PeerState {
  readonly waste: TokenBucket;
  unchecked: Bundle[];
  uncheckedBytes: number;
  checking: boolean;
}

/** Takes in the transactions that peers pass on. A peer may be faulty, so this node's own application checks each. */
export class TxReceiver {
  private readonly peers = new Map<NodeId, PeerState>();

  constructor(private readonly options: TxReceiverOptions) {}

  receive({ from, bundles, withdrawals }: Txs): void {
    const peer = this.stateOf(from);
    for (const secret of withdrawals) this.options.mempool.addWithdrawal(from, secret);
    for (const bytes of bundles) {
      if (peer.unchecked.length >= MOST_UNCHECKED.bundles || peer.uncheckedBytes >= MOST_UNCHECKED.bytes) break;
      const bundle = Bundle.parse(bytes);
      if (
        bundle?.bytes.length !== bytes.length ||
        listMembers(bundle.open).some((member) => bundle.lengthOf(member) > LIMITS.txBytes)
      )
        continue;
      peer.unchecked.push(bundle);
      peer.uncheckedBytes += bytes.length;
    }
    this.checkNext(from, peer);
  }

  private checkNext(from: NodeId, peer: PeerState): void {
    const { chain, mempool, clock, added } = this.options;
    while (!peer.checking && peer.unchecked.length > 0) {
      if (peer.waste.isOverdrawn(clock.now())) {
        Object.assign(peer, { unchecked: [], uncheckedBytes: 0 });
        break;
      }
      const batch = this.takeBatch(from, peer);
      const keep = (reasons: readonly (string | undefined)[]) => {
        let next = 0;
        for (const { id, bundle, members } of batch) {
          const failed = members.filter(() => reasons[next++] !== undefined);
          const unwanted = failed.reduce((set, member) => set | (1 << member), 0);
          const kept = mempool.addBundle(from, id, bundle, unwanted);
          peer.waste.spend(kept ? failed.length : members.length, clock.now());
        }
      };
      const reasons = chain.check(batch.flatMap(({ bundle, members }) => members.map((member) => bundle.tx(member))));
      if (reasons instanceof Promise) {
        peer.checking = true;
        clock.when(reasons, (settled) => {
          peer.checking = false;
          keep(settled);
          this.checkNext(from, peer);
        });
      } else keep(reasons);
    }
    added();
  }

  /** The next bundles that the mempool would take, each once. */
  private takeBatch(from: NodeId, peer: PeerState): { id: string; bundle: Bundle; members: number[] }[] {
    const batch = new Map<string, { id: string; bundle: Bundle; members: number[] }>();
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
      state = { waste: new TokenBucket(...WASTED_CHECKS), unchecked: [], uncheckedBytes: 0, checking: false };
      this.peers.set(peer, state);
    }
    return state;
  }
}
