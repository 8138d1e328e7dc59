import { hasClient, type Plan } from "../../harness/plan.js";
import type { Decision } from "../../replica/interfaces.js";

/** A node that lags further than this is credited with none of a Byzantine proposer's transactions. */
const MOST_REMEMBERED = 2 ** 16;

/** Keeps a Byzantine proposer from moving the figures, by what it puts in its blocks or by the times that it writes there. */
export class ProposerCredit {
  private readonly clientTxsByHeight = new Map<number, number>();

  constructor(private readonly plan: Plan) {}

  /**
   * The decision as it is measured. A Byzantine proposer's block has no time, and so no latency. It counts for the
   * client's transactions alone or, where proposers make the load, for no more than a correct block.
   * Give `clientTxs` with the first report of each height.
   */
  of(decision: Decision, clientTxs: number | undefined): Decision {
    const { byzantine, blockTxs } = this.plan.scenario;
    const { height, proposer } = decision;
    if (!(proposer in byzantine)) return decision;
    if (clientTxs) this.add(height, clientTxs);
    const most = hasClient(this.plan) ? (this.clientTxsByHeight.get(height) ?? 0) : blockTxs;
    return { ...decision, txCount: Math.min(decision.txCount, most), proposedMs: Number.NaN };
  }

  /** A Byzantine proposer's block has this many more transactions of a client. */
  add(height: number, clientTxs: number): void {
    const { clientTxsByHeight: known } = this;
    known.set(height, (known.get(height) ?? 0) + clientTxs);
    if (known.size > MOST_REMEMBERED)
      for (const old of [...known.keys()].slice(0, MOST_REMEMBERED / 4)) known.delete(old);
  }
}
