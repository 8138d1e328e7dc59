import type { Clock } from "../../base/clock.js";
import type { NodeId } from "../../consensus/types.js";
import type { Bundle } from "../../wire/bundle.js";
import { MOST_PASSED_ON } from "../../wire/frame-limits.js";
import type { Txs } from "../../wire/messages.js";
import type { Timing } from "../timing.js";
import type { ClientMessage } from "./mempool.js";

/** One bundle may be larger. */
const FRAME_BYTES = 2 ** 18;
/** The pause before bundles are sent again starts at a few repair intervals, and doubles up to this many times that. */
const RESEND = { intervals: 4, mostDoublings: 4 };

export interface TxSenderOptions {
  readonly self: NodeId;
  readonly peers: readonly NodeId[];
  readonly timing: Pick<Timing, "repairInterval">;
  readonly clock: Pick<Clock, "after">;
  /** All that this node's clients are still waiting for, oldest first. */
  outstanding(): ClientMessage;
  send(to: readonly NodeId[], message: Txs): void;
  hasBacklog(peer: NodeId, upToBytes: number): boolean;
}

/**
 * Passes this node's clients' transactions to every peer, so that any proposer can take them and a crash loses none.
 * A frame can be lost, or find a full lane, so the oldest that are still waiting go out again now and then.
 */
export class TxSender {
  private timerSet = false;
  private resends = 0;

  constructor(private readonly options: TxSenderOptions) {}

  send(message: ClientMessage): void {
    for (const frame of this.framesOf(message)) this.options.send(this.options.peers, frame);
    if (!this.timerSet) this.watch(new Set(message.bundles));
  }

  private watch(waiting: ReadonlySet<Bundle>): void {
    const { clock, timing, peers, outstanding, send, hasBacklog } = this.options;
    this.timerSet = true;
    clock.after(timing.repairInterval * RESEND.intervals * 2 ** Math.min(this.resends, RESEND.mostDoublings), () => {
      const { bundles, withdrawals } = outstanding();
      const [overdue] = this.framesOf({ bundles: bundles.filter((bundle) => waiting.has(bundle)), withdrawals });
      if (overdue)
        send(
          peers.filter((peer) => !hasBacklog(peer, 2 * FRAME_BYTES)),
          overdue,
        );
      this.resends = overdue ? this.resends + 1 : 0;
      this.timerSet = false;
      if (bundles.length + withdrawals.length > 0) this.watch(new Set(bundles.slice(0, MOST_PASSED_ON)));
    });
  }

  private *framesOf({ bundles, withdrawals }: ClientMessage): Generator<Txs> {
    let [nextBundle, nextWithdrawal] = [0, 0];
    while (nextBundle < bundles.length || nextWithdrawal < withdrawals.length) {
      const taken: Uint8Array[] = [];
      let size = 0;
      for (const { bytes } of bundles.slice(nextBundle, nextBundle + MOST_PASSED_ON)) {
        size += bytes.length;
        if (taken.length > 0 && size > FRAME_BYTES) break;
        taken.push(bytes);
      }
      const secrets = withdrawals.slice(nextWithdrawal, nextWithdrawal + MOST_PASSED_ON);
      nextBundle += taken.length;
      nextWithdrawal += secrets.length;
      yield { type: "txs", from: this.options.self, bundles: taken, withdrawals: secrets };
    }
  }
}
