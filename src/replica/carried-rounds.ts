import type { NodeId, Round } from "../consensus/types.js";
import { powerOf } from "../consensus/validators.js";
import type { Committee } from "./committee.js";

/**
 * The paper's timeouts start again at each height. If correct proposers' blocks need longer, a faulty proposer can then
 * win every height with an empty block before the timeouts have grown enough. So failed rounds go on counting across
 * heights, once a correct proposer is among those that failed. The count halves whenever one is among those that succeed.
 */
export class CarriedRounds {
  /** Timeouts are those of a round that is this much later. */
  count = 0;
  private uncounted = 0;
  private readonly failed = new Set<NodeId>();
  private readonly succeeded = new Set<NodeId>();

  constructor(private readonly committee: Committee) {}

  decided(height: number, round: Round, builder: NodeId): void {
    const { committee, failed, succeeded } = this;
    if (round + this.count + this.uncounted === 0) return;
    for (let earlier = 0; earlier < round; earlier++) failed.add(committee.proposer(height, earlier));
    succeeded.add(builder);
    this.uncounted += round;
    if (this.includesCorrectNode(failed)) {
      this.count += this.uncounted;
      this.uncounted = 0;
    }
    if (!this.includesCorrectNode(succeeded)) return;
    this.count >>= 1;
    this.uncounted = 0;
    failed.clear();
    succeeded.clear();
  }

  private includesCorrectNode(nodes: ReadonlySet<NodeId>): boolean {
    const { powers, thresholds } = this.committee;
    return powerOf(powers, [...nodes]) > thresholds.faulty;
  }
}
