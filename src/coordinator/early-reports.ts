import type { NodeId } from "../consensus/types.js";
import type { Report } from "../harness/control.js";

/**
 * The coordinator must hear of every height in order. A node reports a height before it offers its snapshot, but the
 * report of a peer that jumps there can still arrive first. That report, and the peer's later ones, wait here.
 */
export class EarlyReports {
  private readonly waiting = new Map<NodeId, { height: number; reports: Report[] }>();

  /** Whether the report must wait. `tip` is the highest height heard of. */
  holds(node: NodeId, report: Report, tip: number): boolean {
    if (report.type === "jumped" && report.head.height > tip && !this.waiting.has(node))
      this.waiting.set(node, { height: report.head.height, reports: [] });
    if (report.type === "stopped") return false;
    return this.waiting.get(node)?.reports.push(report) !== undefined;
  }

  /** The reports that need wait no longer, each node's in order. */
  release(tip: number): [NodeId, Report][] {
    const due = [...this.waiting].filter(([, { height }]) => height <= tip);
    for (const [node] of due) this.waiting.delete(node);
    return due.flatMap(([node, { reports }]) => reports.map((report): [NodeId, Report] => [node, report]));
  }
}
