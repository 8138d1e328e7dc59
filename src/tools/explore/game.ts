import { type Message, type NodeId, type Protocol, type Round, sameContent } from "../../consensus/types.js";
import { type Schedule, type ScheduleStep, toScheduleMessage } from "../replay/schedule.js";
import { CoreTable, type Seat } from "../replay/table.js";

export type Setup = Omit<Schedule, "steps" | "settled">;
export type Timeout = Seat["timers"][number];

export type Move =
  | { readonly type: "start"; readonly node: NodeId }
  | { readonly type: "deliver"; readonly node: NodeId; readonly message: Message }
  | { readonly type: "timeout"; readonly node: NodeId; readonly timeout: Timeout };

export interface Player extends Seat {
  readonly node: NodeId;
  /** By round, what gossip still owes this node. */
  readonly owed: Message[][];
  started: boolean;
}

/** A table of cores, the messages on their way to each, and a record of every move. */
export class Game {
  readonly table: CoreTable;
  readonly players: readonly Player[];
  readonly moves: Move[] = [];
  /** The highest round that a correct node has entered. */
  frontier: Round = 0;
  readonly counts = { deliveries: 0, timeouts: 0, reproposals: 0, roundSkips: 0, equivocations: 0 };
  private readonly byNode: Player[] = [];
  /** By round, the Byzantine messages that a correct node has. */
  private readonly forged: Message[][] = [];

  constructor(
    readonly setup: Setup,
    protocol: Protocol,
  ) {
    this.table = new CoreTable(setup, protocol);
    this.players = setup.correct.map((node) => {
      const { core, timers, sent } = this.table.seat(node);
      this.byNode[node] = { core, timers, sent, node, owed: [], started: false };
      return this.byNode[node];
    });
  }

  get decided(): boolean {
    return this.players.every(({ core }) => core.decision !== null);
  }

  /** A move that is not possible does nothing, and is not recorded. */
  play(move: Move): void {
    const player = this.byNode[move.node];
    if (!player) throw new RangeError(`node ${move.node} runs no core`);
    const { core, sent } = player;
    const sentBefore = sent.length;
    const roundBefore = core.state.round;
    // Recorded first, so that a move that throws is in the schedule.
    this.moves.push(move);
    if (!this.perform(player, move)) this.moves.pop();

    const { round } = core.state;
    if (round > roundBefore + 1) this.counts.roundSkips++;
    if (round > this.frontier) this.frontier = round;
    if (sent.length === sentBefore) return;
    for (const message of sent.slice(sentBefore)) {
      if (message.type === "proposal" && message.validRound !== -1) this.counts.reproposals++;
      this.spread(message, player);
    }
  }

  private perform(player: Player, move: Move): boolean {
    switch (move.type) {
      case "start":
        player.started = true;
        this.table.start(move.node);
        return true;
      case "timeout":
        this.counts.timeouts++;
        return this.table.timeout(move.node, move.timeout.kind, move.timeout.round);
      case "deliver":
        this.counts.deliveries++;
        this.noteDelivery(player, move.message);
        return this.table.deliver(move.node, move.message);
    }
  }

  private noteDelivery(player: Player, message: Message): void {
    const owed = ofRound(player.owed, message.round);
    const index = owed.findIndex((other) => sameContent(other, message));
    if (index >= 0) owed.splice(index, 1);
    if (index >= 0 || this.byNode[message.from]) return;

    const known = ofRound(this.forged, message.round);
    if (known.some((other) => sameContent(other, message))) return;
    if (known.some(({ from, type }) => from === message.from && type === message.type)) this.counts.equivocations++;
    known.push(message);
    // The gossip property: what one correct node has received, all will.
    this.spread(message, player);
  }

  private spread(message: Message, holder: Player): void {
    for (const player of this.players) if (player !== holder) ofRound(player.owed, message.round).push(message);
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
    else if (move.type === "timeout")
      steps.push({ node, timeout: { kind: move.timeout.kind, round: move.timeout.round } });
    else if (last?.node === node && last.deliver) last.deliver.push(toScheduleMessage(move.message));
    else steps.push({ node, deliver: [toScheduleMessage(move.message)] });
  }
  return steps;
}
