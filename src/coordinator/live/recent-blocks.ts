import type { NodeId } from "../../consensus/types.js";
import { SAMPLED_NODES } from "../../harness/arrival-sampler.js";
import type { Decision } from "../../replica/interfaces.js";
import type { BlockRow } from "../../server/dashboard/snapshot.js";
import { roundMs } from "../measure/latencies.js";

const MOST_HEIGHTS = 1024;

export interface NodeDecision {
  readonly node: NodeId;
  readonly atMs: number;
}

/** The latest heights, each with when the nodes decided it. */
export class RecentBlocks {
  /** The highest height, or 0 before the first. */
  tip = 0;
  private readonly byHeight = new Map<number, { row: BlockRow; decisions: NodeDecision[] }>();

  /** Call for the first report of each height. */
  add({ height, round, proposer, id, txCount }: Decision, latencyMs: number | undefined): void {
    const row = {
      height,
      round,
      proposer,
      id,
      txCount,
      latencyMs: latencyMs === undefined ? null : roundMs(latencyMs),
    };
    this.tip = height;
    this.byHeight.set(height, { row, decisions: [] });
    for (const oldest of this.byHeight.keys()) {
      if (this.byHeight.size <= MOST_HEIGHTS) break;
      this.byHeight.delete(oldest);
    }
  }

  decided(node: NodeId, { height, decidedMs }: Decision): void {
    if (decidedMs !== null && node < SAMPLED_NODES)
      this.byHeight.get(height)?.decisions.push({ node, atMs: decidedMs });
  }

  decisionsAt(height: number): readonly NodeDecision[] {
    return this.byHeight.get(height)?.decisions ?? [];
  }

  /** Newest first. */
  latest(count: number): BlockRow[] {
    return Array.from({ length: count }, (_, back) => this.byHeight.get(this.tip - back)?.row ?? []).flat();
  }
}
