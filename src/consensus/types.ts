export type NodeId = number;
export type Round = number;
/** The paper's id(v). A core never sees the value itself. */
export type ValueId = string;

export interface Proposal {
  readonly type: "proposal";
  readonly from: NodeId;
  readonly round: Round;
  readonly id: ValueId;
  /** -1 in a fresh proposal. */
  readonly validRound: Round;
}

export type VoteType = "prevote" | "precommit";

export interface Vote {
  readonly type: VoteType;
  readonly from: NodeId;
  readonly round: Round;
  /** `null` is nil. */
  readonly id: ValueId | null;
}

export type Message = Proposal | Vote;

/** Whether two messages say the same. Signatures are not compared: a signer can make many for one message. */
export function sameContent(a: Message, b: Message): boolean {
  if (a.type !== b.type || a.from !== b.from || a.round !== b.round || a.id !== b.id) return false;
  return a.type !== "proposal" || b.type !== "proposal" || a.validRound === b.validRound;
}

export type TimeoutKind = "propose" | "prevote" | "precommit" | "waitForValid";

export type Input =
  | Message
  | { readonly type: "start" }
  | { readonly type: "timeout"; readonly kind: TimeoutKind; readonly round: Round }
  /** The answer to a `getValue` effect. */
  | { readonly type: "value"; readonly round: Round; readonly id: ValueId }
  /** The answer to a `validate` effect. It may also come unasked, ahead of the proposal. */
  | { readonly type: "validated"; readonly id: ValueId; readonly valid: boolean };

export type Effect =
  /** For the other nodes: the core has already delivered the message to itself. */
  | { readonly type: "broadcast"; readonly message: Message }
  | { readonly type: "schedule"; readonly kind: TimeoutKind; readonly round: Round }
  | { readonly type: "getValue"; readonly round: Round }
  | { readonly type: "validate"; readonly id: ValueId }
  /** `round` is that of the deciding precommits. */
  | { readonly type: "decide"; readonly round: Round; readonly id: ValueId };

/** The paper's (round, value) pair, as in `valid`. */
export interface RoundValue {
  readonly round: Round;
  readonly id: ValueId | null;
}

export const NONE: RoundValue = { round: -1, id: null };

export type Step = "propose" | "prevote" | "precommit";

/** All that a core must remember across a restart in order to stay safe. */
export interface CoreState {
  readonly round: Round;
  readonly step: Step;
  /** Whether this node has sent its proposal for `round`. */
  readonly proposed: boolean;
  readonly valid: RoundValue;
  /** Classic Tendermint only: Fast Tendermint merges it into `valid`. */
  readonly locked: RoundValue;
}

/** Amounts of voting power. */
export interface Thresholds {
  /** f. */
  readonly faulty: number;
  /** n - f. */
  readonly quorum: number;
  /** The votes for one value that make it valid in their round. */
  readonly valid: number;
}

export interface CoreOptions {
  readonly self: NodeId;
  readonly powers: readonly number[];
  readonly thresholds: Thresholds;
  readonly proposer: (round: Round) => NodeId;
  /** Where a restarted node left off. */
  readonly resume?: CoreState | undefined;
}

/** One height of one protocol at one node. It trusts its inputs: signatures and bounds are the caller's job. */
export interface Core {
  readonly state: CoreState;
  readonly decision: ValueId | null;
  handle(input: Input): Effect[];
}

export interface Protocol {
  readonly name: string;
  readonly title: string;
  /** The protocol needs n > `resilience` × f. */
  readonly resilience: number;
  /** The voting steps of a round, in order. */
  readonly votes: readonly VoteType[];
  /** Whether a re-proposal carries the value, or only its id. */
  readonly reproposesValue: boolean;
  thresholds(totalPower: number, faulty: number): Thresholds;
  createCore(options: CoreOptions): Core;
}
