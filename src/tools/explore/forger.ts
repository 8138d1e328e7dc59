import type { Random } from "../../base/random.js";
import type { NodeId, Proposal, Round, ValueId } from "../../consensus/types.js";
import type { Execution } from "./execution.js";

export const INVALID_VALUE = "junk";
const OWN_VALUES = ["x", "y", "x", "y", INVALID_VALUE];

/** How the Byzantine nodes vote in one round. `minority` backs a value only while most correct nodes do not. */
export const VOTING_POLICIES = ["nil", "proposal", "minority", "minority", "minority", "erratic"] as const;
export type VotingPolicy = (typeof VOTING_POLICIES)[number];

/** Makes up what Byzantine nodes say, afresh for each receiver, which is how they come to equivocate. */
export class Forger {
  /** Every proposal that a node has been shown. */
  private readonly proposed: Proposal[] = [];

  constructor(
    private readonly execution: Execution,
    private readonly random: Random,
  ) {}

  remember(proposal: Proposal): void {
    if (!this.proposed.some(({ round, id }) => round === proposal.round && id === proposal.id)) {
      this.proposed.push(proposal);
    }
  }

  /** Repeats the last proposal, or proposes an earlier value or a new one. The valid round that it claims may be false. */
  proposal(from: NodeId, round: Round): Proposal {
    const { random, proposed } = this;
    const last = proposed.at(-1);
    if (last?.round === round && random.chance(0.6)) return last;
    const old = last && random.chance(0.5) ? random.pick(proposed) : undefined;
    const id = old?.id ?? random.pick(OWN_VALUES);
    const cited = old && old.round < round && random.chance(0.6) ? old.round : -1;
    return { type: "proposal", from, round, id, validRound: random.chance(0.1) ? random.below(round + 2) : cited };
  }

  vote(round: Round, votingPolicy: VotingPolicy): ValueId | null {
    const { random, execution } = this;
    const candidates = this.proposed.filter((proposal) => proposal.round === round);
    const id = candidates.length > 0 ? random.pick(candidates).id : null;
    switch (votingPolicy) {
      case "nil":
        return null;
      case "proposal":
        return id;
      case "erratic":
        return random.pick([id, id, null, random.pick(OWN_VALUES)]);
      case "minority": {
        const backers = execution.correctNodes.filter(({ sent }) =>
          sent.some((message) => message.round === round && message.id === id && message.type !== "proposal"),
        );
        return 2 * backers.length <= execution.correctNodes.length ? id : null;
      }
    }
  }
}
