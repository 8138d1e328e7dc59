/**
 * The `earlyTimeouts` option. Safety holds whenever a timer fires, so a replica may fire one at once where waiting cannot
 * help. A dead proposer's turn then costs one delay, for the nil votes, and not two timeouts.
 */
import type { NodeId, Round, TimeoutKind, VoteType } from "../consensus/types.js";
import { powerOf } from "../consensus/validators.js";
import type { Committee } from "./committee.js";
import type { Instance } from "./instance.js";
import type { FramesHeard } from "./interfaces.js";

/** Later rounds use the plain timers, so that the paper's argument for liveness still holds if a suspicion is wrong. */
const EARLY_ROUNDS = 4;

export class EarlyTimeouts {
  /** For each proposer that has missed a turn, how many frames had been heard from it by then. */
  private readonly suspects = new Map<NodeId, number | undefined>();

  constructor(
    private readonly self: NodeId,
    private readonly committee: Committee,
    private readonly framesHeard: FramesHeard,
  ) {}

  /** The propose timer has run its full time, with no proposal. */
  missedTurn(height: number, round: Round): void {
    const proposer = this.committee.proposer(height, round);
    if (proposer !== this.self) this.suspects.set(proposer, this.framesHeard[proposer]);
  }

  cannotHelp(instance: Instance, kind: TimeoutKind, round: Round): boolean {
    if (round >= EARLY_ROUNDS) return false;
    switch (kind) {
      case "propose":
        return this.isSuspected(instance.height, round) && instance.log.proposals(round).length === 0;
      case "precommit":
        return this.hasNilQuorum(instance, round);
      case "waitForValid":
        for (let earlier = instance.core.state.valid.round + 1; earlier < round; earlier++)
          if (!this.hasNilQuorum(instance, earlier)) return false;
        return true;
      case "prevote":
        return false;
    }
  }

  /** Any frame is a sign of life, even a late vote or a request to catch up, so a slow node is never shut out. */
  private isSuspected(height: number, round: Round): boolean {
    if (this.suspects.size === 0) return false;
    const proposer = this.committee.proposer(height, round);
    if (this.suspects.get(proposer) !== this.framesHeard[proposer]) this.suspects.delete(proposer);
    return this.suspects.has(proposer);
  }

  /** With n-f nil votes of every type, no value can be valid in that round. */
  private hasNilQuorum({ log }: Instance, round: Round): boolean {
    const { protocol, powers, thresholds } = this.committee;
    const nilVoters = (type: VoteType) => log.votes(type, round).flatMap(({ id, from }) => (id === null ? [from] : []));
    return protocol.votes.every((type) => powerOf(powers, nilVoters(type)) >= thresholds.quorum);
  }
}
