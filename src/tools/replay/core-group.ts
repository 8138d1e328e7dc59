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

export interface DrivenCore {
  readonly core: Core;
  /** The timeouts that the core has scheduled and that have not fired yet. */
  readonly timers: { readonly kind: TimeoutKind; readonly round: Round }[];
  readonly sent: Message[];
}

/**
 * The correct nodes' cores for one height, with an application that answers at once. There is no clock and no network:
 * the caller delivers each message and fires each timeout.
 */
export class CoreGroup {
  readonly members = new Map<NodeId, DrivenCore>();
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
      this.members.set(self, {
        core: protocol.createCore({ self, powers, thresholds, proposer }),
        timers: [],
        sent: [],
      });
    }
    // The messages of a node that runs no core are taken on trust. If such nodes have more power than f, the paper's
    // lemmas do not apply, so they are not checked.
    const uncheckedPower = total - powerOf(powers, setup.correct);
    if (uncheckedPower <= thresholds.faulty) {
      this.monitor = new SafetyMonitor(powers, thresholds.quorum - uncheckedPower);
    }
  }

  member(node: NodeId): DrivenCore {
    const member = this.members.get(node);
    if (!member) throw new Error(`node ${node} is not a correct node`);
    return member;
  }

  start(node: NodeId): void {
    this.feed(node, { type: "start" });
  }

  /** Does nothing, and returns false, if the sender is correct and has not sent this message. */
  deliver(node: NodeId, message: Message): boolean {
    const sender = this.members.get(message.from);
    if (sender && !sender.sent.some((sent) => sameContent(sent, message))) return false;
    if (message.type === "proposal") this.reportValidity(node, message.id);
    this.feed(node, message);
    return true;
  }

  /** Does nothing, and returns false, if that timeout is not scheduled. */
  timeout(node: NodeId, kind: TimeoutKind, round: Round): boolean {
    const { timers } = this.member(node);
    const index = timers.findIndex((timer) => timer.kind === kind && timer.round === round);
    if (index < 0) return false;
    timers.splice(index, 1);
    this.feed(node, { type: "timeout", kind, round });
    return true;
  }

  /** Lists the safety properties that are broken so far, the gravest first. */
  breaches(): Breach[] {
    const found: Breach[] = [];
    const decided = [...this.members].flatMap(([node, { core }]) =>
      core.decision === null ? [] : { node, id: core.decision },
    );
    const [first] = decided;
    const other = decided.find(({ id }) => id !== first?.id);
    if (first && other) {
      const message = `node ${first.node} decided ${first.id} and node ${other.node} decided ${other.id}`;
      found.push({ invariant: "agreement", message });
    }
    const invalid = this.monitor && decided.find(({ id }) => this.setup.invalid?.includes(id));
    if (invalid) {
      found.push({ invariant: "validity", message: `node ${invalid.node} decided the invalid value ${invalid.id}` });
    }
    if (this.monitor?.breach) found.push(this.monitor.breach);
    return found;
  }

  /**
   * Tells the core whether a value is valid. This comes before the value itself, so that the proposal rules never wait
   * for the application, and fire in their fixed order.
   */
  private reportValidity(node: NodeId, id: string): void {
    this.feed(node, { type: "validated", id, valid: !this.setup.invalid?.includes(id) });
  }

  private feed(node: NodeId, input: Input): void {
    const { core, timers, sent } = this.member(node);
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
    this.reportValidity(node, id);
    this.feed(node, { type: "value", round: valueRound, id });
  }
}
