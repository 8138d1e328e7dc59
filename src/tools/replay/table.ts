import { type Breach, SafetyMonitor } from "../../consensus/invariants.js";
import {
  type Core,
  type Input,
  type Message,
  type NodeId,
  type Protocol,
  type Round,
  sameContent,
  type TimeoutKind,
} from "../../consensus/types.js";
import { mostFaulty, powerOf, totalPower } from "../../consensus/validators.js";
import type { Schedule } from "./schedule.js";

export interface Seat {
  readonly core: Core;
  /** Scheduled, and not yet fired. */
  readonly timers: { readonly kind: TimeoutKind; readonly round: Round }[];
  readonly sent: Message[];
}

/** The correct nodes' cores for one height, with an application that answers at once. No clock, no network. */
export class CoreTable {
  readonly seats = new Map<NodeId, Seat>();
  private readonly monitor: SafetyMonitor | undefined;

  constructor(
    private readonly setup: Omit<Schedule, "steps">,
    protocol: Protocol,
  ) {
    const powers = setup.powers ?? Array<number>(setup.n).fill(1);
    const total = totalPower(powers);
    const thresholds = protocol.thresholds(total, setup.f ?? mostFaulty(protocol, total));
    const proposer = (round: Round) => setup.proposers[round % setup.proposers.length] ?? -1;
    for (const self of setup.correct) {
      this.seats.set(self, { core: protocol.createCore({ self, powers, thresholds, proposer }), timers: [], sent: [] });
    }
    // With more than f nodes taken as given, the lemmas promise nothing.
    const given = total - powerOf(powers, setup.correct);
    if (given <= thresholds.faulty) this.monitor = new SafetyMonitor(powers, thresholds.quorum - given);
  }

  seat(node: NodeId): Seat {
    const seat = this.seats.get(node);
    if (!seat) throw new Error(`node ${node} is not a correct node`);
    return seat;
  }

  start(node: NodeId): void {
    this.feed(node, { type: "start" });
  }

  /** False, and nothing happens, if the sender is correct and has not sent this message. */
  deliver(node: NodeId, message: Message): boolean {
    const sender = this.seats.get(message.from);
    if (sender && !sender.sent.some((sent) => sameContent(sent, message))) return false;
    if (message.type === "proposal") this.judge(node, message.id);
    this.feed(node, message);
    return true;
  }

  /** False, and nothing happens, if that timeout is not scheduled. */
  timeout(node: NodeId, kind: TimeoutKind, round: Round): boolean {
    const { timers } = this.seat(node);
    const index = timers.findIndex((timer) => timer.kind === kind && timer.round === round);
    if (index < 0) return false;
    timers.splice(index, 1);
    this.feed(node, { type: "timeout", kind, round });
    return true;
  }

  /** Safety properties broken so far, the gravest first. */
  breaches(): Breach[] {
    const found: Breach[] = [];
    const decided = [...this.seats].flatMap(([node, { core }]) =>
      core.decision === null ? [] : { node, id: core.decision },
    );
    const [first] = decided;
    const other = decided.find(({ id }) => id !== first?.id);
    if (first && other) {
      const message = `node ${first.node} decided ${first.id} and node ${other.node} decided ${other.id}`;
      found.push({ invariant: "agreement", message });
    }
    const invalid = this.monitor && decided.find(({ id }) => this.setup.invalid?.includes(id));
    if (invalid)
      found.push({ invariant: "validity", message: `node ${invalid.node} decided the invalid value ${invalid.id}` });
    if (this.monitor?.breach) found.push(this.monitor.breach);
    return found;
  }

  /** Given ahead of the value, so that the proposal rules never wait and fire in their fixed order. */
  private judge(node: NodeId, id: string): void {
    this.feed(node, { type: "validated", id, valid: !this.setup.invalid?.includes(id) });
  }

  private feed(node: NodeId, input: Input): void {
    const { core, timers, sent } = this.seat(node);
    let valueRound: Round | undefined;
    for (const effect of core.handle(input)) {
      if (effect.type === "schedule") timers.push(effect);
      else if (effect.type === "getValue") valueRound = effect.round;
      else if (effect.type === "broadcast") {
        sent.push(effect.message);
        this.monitor?.signed(effect.message);
      }
    }
    this.monitor?.holdsValid(node, core.state.valid);
    if (valueRound === undefined) return;
    const id = this.setup.values?.[node] ?? `v${node}`;
    this.judge(node, id);
    this.feed(node, { type: "value", round: valueRound, id });
  }
}
