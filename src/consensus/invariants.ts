import { Voters } from "./tally.js";
import { type Message, type NodeId, type Round, type RoundValue, sameContent, type ValueId } from "./types.js";

export interface Breach {
  readonly invariant: "agreement" | "validity" | "lemma2" | "doubleSign" | "termination";
  readonly message: string;
}

/** Watches the correct nodes of one height from outside, for a double signature or a breach of Lemma 2. */
export class SafetyMonitor {
  breach: Breach | undefined;
  private readonly signedBefore = new Map<string, Message>();
  private readonly support = new Map<string, Voters>();
  private readonly decidable: { round: Round; id: ValueId }[] = [];
  /** For each value, the highest round in which a correct node held it as valid. */
  private readonly held = new Map<ValueId, { round: Round; node: NodeId }>();

  /** `needed` is n - f less the Byzantine power, since Byzantine nodes can add their precommits at any time. */
  constructor(
    private readonly powers: readonly number[],
    private readonly needed: number,
  ) {}

  signed(message: Message): void {
    const { type, from, round, id } = message;
    const slot = `${type} ${from} ${round}`;
    const before = this.signedBefore.get(slot);
    if (before && !sameContent(before, message)) {
      const both = `${before.id ?? "nil"} and ${id ?? "nil"}`;
      this.breach ??= {
        invariant: "doubleSign",
        message: `node ${from} signed two ${type}s in round ${round}: ${both}`,
      };
    }
    this.signedBefore.set(slot, message);
    if (type !== "precommit" || id === null) return;

    const key = `${round} ${id}`;
    const voters = this.support.get(key) ?? new Voters();
    this.support.set(key, voters);
    const wasShort = voters.power < this.needed;
    voters.add(from, this.powers[from] ?? 0);
    if (wasShort && voters.power >= this.needed) {
      this.decidable.push({ round, id });
      this.checkLemma2();
    }
  }

  holdsValid(node: NodeId, { round, id }: RoundValue): void {
    if (id === null || round <= (this.held.get(id)?.round ?? -1)) return;
    this.held.set(id, { round, node });
    this.checkLemma2();
  }

  /** Lemma 2: once v can be decided in round r, no correct node holds another value as valid in r or later. */
  private checkLemma2(): void {
    for (const { round, id } of this.decidable) {
      for (const [other, holder] of this.held) {
        if (other === id || holder.round < round) continue;
        const yet = `node ${holder.node} holds ${other} as valid in round ${holder.round}`;
        this.breach ??= { invariant: "lemma2", message: `${id} can be decided in round ${round}, yet ${yet}` };
      }
    }
  }
}
