import type { NodeId } from "../../consensus/types.js";
import type { LocalTxCounts } from "../../harness/control.js";
import type { NodeStates } from "../node-states.js";

/** Counts the transactions that clients gave to single nodes, by their RPC. Each node reports its own. */
export class LocalTxs {
  readonly counts = { submitted: 0, refused: 0 };
  private readonly pendingAt = new Map<NodeId, number>();
  /** Those whose node has crashed since the last decision. Its peers may hold them, or they may be lost. */
  private orphans = 0;

  constructor(private readonly states: NodeStates) {}

  /** Accepted, and not yet known to be decided or refused. */
  get pending(): number {
    return [...this.pendingAt.values()].reduce((sum, count) => sum + count, this.orphans);
  }

  /** Whether the cluster owes a decision. It does not for a faulty node's word, or for a node that a quorum cannot hear. */
  get hasWork(): boolean {
    const { states } = this;
    if (this.pending === 0) return false;
    if (states.missingQuorum() !== undefined) return true;
    return [...this.pendingAt].some(
      ([node, count]) => count > 0 && states.isCorrect(node) && states.hasQuorumAround(node),
    );
  }

  /** What is pending now counts as submitted. */
  restartCounts(): void {
    Object.assign(this.counts, { submitted: this.pending, refused: 0 });
  }

  counted(node: NodeId, { submitted = 0, refused = 0, skipped = 0 }: LocalTxCounts): void {
    this.counts.submitted += submitted;
    this.counts.refused += refused;
    this.changePending(node, submitted - refused - skipped);
  }

  applied(node: NodeId, count: number): void {
    this.changePending(node, -count);
  }

  heightDecided(): void {
    this.orphans = 0;
  }

  nodeCrashed(node: NodeId): void {
    this.orphans += this.pendingAt.get(node) ?? 0;
    this.pendingAt.delete(node);
  }

  private changePending(node: NodeId, change: number): void {
    // A node's last reports can arrive after its crash.
    if (this.states.isUp(node)) this.pendingAt.set(node, (this.pendingAt.get(node) ?? 0) + change);
    else this.orphans = Math.max(0, this.orphans + change);
  }
}
