import { type Message, type NodeId, type Protocol, type Round, sameContent } from "../../consensus/types.js";
import { CoreGroup, type DrivenCore } from "../replay/core-group.js";
import { type Schedule, type ScheduleStep, toScheduleMessage } from "../replay/schedule.js";

export type Setup = Omit<Schedule, "steps" | "settled">;
export type Timeout = DrivenCore["timers"][number];

export type Move =
  | { readonly type: "start"; readonly node: NodeId }
  | { readonly type: "deliver"; readonly node: NodeId; readonly message: Message }
  | { readonly type: "timeout"; readonly node: NodeId; readonly timeout: Timeout };

export interface CorrectNode extends DrivenCore {
  readonly node: NodeId;
  /** For each round, the messages that other correct nodes have and this one has not been given yet. */
  readonly undelivered: Message[][];
  started: boolean;
}

/** One height in progress: the correct nodes' cores, the messages on their way to each, and every move so far. */
export class Execution {
  readonly cores: CoreGroup;
  readonly correctNodes: readonly CorrectNode[];
  readonly moves: Move[] = [];
  /** The highest round that a correct node has entered. */
  highestRound: Round = 0;
  readonly counts = { deliveries: 0, timeouts: 0, reproposals: 0, roundSkips: 0, equivocations: 0 };
  private readonly byNode: CorrectNode[] = [];
  /** For each round, the Byzantine messages that some correct node has received. */
  private readonly forged: Message[][] = [];

  constructor(
    readonly setup: Setup,
    protocol: Protocol,
  ) {
    this.cores = new CoreGroup(setup, protocol);
    this.correctNodes = setup.correct.map((node) => {
      const { core, timers, sent } = this.cores.member(node);
      this.byNode[node] = { core, timers, sent, node, undelivered: [], started: false };
      return this.byNode[node];
    });
  }

  get decided(): boolean {
    return this.correctNodes.every(({ core }) => core.decision !== null);
  }

  /** A move that is not possible does nothing, and is not recorded. */
  play(move: Move): void {
    const correctNode = this.byNode[move.node];
    if (!correctNode) throw new RangeError(`node ${move.node} runs no core`);
    const { core, sent } = correctNode;
    const sentBefore = sent.length;
    const roundBefore = core.state.round;
    // The move is recorded before it is made, so that one that throws is in the saved schedule.
    this.moves.push(move);
    if (!this.perform(correctNode, move)) this.moves.pop();

    const { round } = core.state;
    if (round > roundBefore + 1) this.counts.roundSkips++;
    if (round > this.highestRound) this.highestRound = round;
    if (sent.length === sentBefore) return;
    for (const message of sent.slice(sentBefore)) {
      if (message.type === "proposal" && message.validRound !== -1) this.counts.reproposals++;
      this.spread(message, correctNode);
    }
  }

  private perform(correctNode: CorrectNode, move: Move): boolean {
    switch (move.type) {
      case "start":
        correctNode.started = true;
        this.cores.start(move.node);
        return true;
      case "timeout":
        this.counts.timeouts++;
        return this.cores.timeout(move.node, move.timeout.kind, move.timeout.round);
      case "deliver":
        this.counts.deliveries++;
        this.noteDelivery(correctNode, move.message);
        return this.cores.deliver(move.node, move.message);
    }
  }

  private noteDelivery(correctNode: CorrectNode, message: Message): void {
    const undelivered = ofRound(correctNode.undelivered, message.round);
    const index = undelivered.findIndex((other) => sameContent(other, message));
    if (index >= 0) undelivered.splice(index, 1);
    if (index >= 0 || this.byNode[message.from]) return;

    const known = ofRound(this.forged, message.round);
    if (known.some((other) => sameContent(other, message))) return;
    if (known.some(({ from, type }) => from === message.from && type === message.type)) this.counts.equivocations++;
    known.push(message);
    // The gossip property: what one correct node has received, all will.
    this.spread(message, correctNode);
  }

  private spread(message: Message, holder: CorrectNode): void {
    for (const correctNode of this.correctNodes) {
      if (correctNode !== holder) ofRound(correctNode.undelivered, message.round).push(message);
    }
  }
}

function ofRound(byRound: Message[][], round: Round): Message[] {
  while (byRound.length <= round) byRound.push([]);
  return byRound[round] as Message[];
}

/** Consecutive deliveries to one node make one step. */
export function toSteps(moves: readonly Move[]): ScheduleStep[] {
  const steps: ScheduleStep[] = [];
  for (const move of moves) {
    const { node } = move;
    const last = steps.at(-1);
    if (move.type === "start") steps.push({ node, start: true });
    else if (move.type === "timeout") {
      steps.push({ node, timeout: { kind: move.timeout.kind, round: move.timeout.round } });
    } else if (last?.node === node && last.deliver) last.deliver.push(toScheduleMessage(move.message));
    else steps.push({ node, deliver: [toScheduleMessage(move.message)] });
  }
  return steps;
}
