import { SafetyMonitor } from "../../consensus/invariants.js";
import type { Core, NodeId, Protocol } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import type { Violation } from "../../coordinator/result.js";
import type { Committee } from "../../replica/committee.js";
import type { Position } from "../../replica/interfaces.js";
import type { FrameFault } from "../../wire/codec.js";
import type { WireMessage } from "../../wire/messages.js";

const MOST_HEIGHTS = 256;

/** Looks inside every correct node's core, as only a simulation can: for double signatures, and breaches of Lemma 2. */
export class Monitors {
  private readonly byHeight = new Map<number, SafetyMonitor>();
  private readonly needed: number;

  constructor(
    private readonly committee: Committee,
    byzantine: readonly NodeId[],
    private readonly violated: (violation: Violation) => void,
  ) {
    const { quorum, faulty } = committee.thresholds;
    const given = powerOf(committee.powers, byzantine);
    // Beyond f the lemma promises nothing.
    this.needed = given <= faulty ? quorum - given : Infinity;
  }

  watched(node: NodeId, position: Position): Protocol {
    const { protocol } = this.committee;
    return {
      ...protocol,
      createCore: (options) => new WatchedCore(protocol.createCore(options), node, position.height, this),
    };
  }

  /** An early proposal is signed outside any core, so proposals are also checked as they leave a correct node. */
  sent(node: NodeId, message: WireMessage | FrameFault): void {
    if (typeof message === "string" || message.type !== "proposal" || message.from !== node) return;
    const monitor = this.at(message.height);
    monitor.signed(message);
    this.check(message.height, monitor);
  }

  at(height: number): SafetyMonitor {
    let monitor = this.byHeight.get(height);
    if (!monitor) {
      monitor = new SafetyMonitor(this.committee.powers, this.needed);
      this.byHeight.set(height, monitor);
      this.byHeight.delete(height - MOST_HEIGHTS);
    }
    return monitor;
  }

  check(height: number, { breach }: SafetyMonitor): void {
    if (breach)
      this.violated({ invariant: breach.invariant, height, message: `at height ${height}, ${breach.message}` });
  }
}

class WatchedCore implements Core {
  private readonly monitor: SafetyMonitor;

  constructor(
    private readonly core: Core,
    private readonly node: NodeId,
    private readonly height: number,
    private readonly monitors: Monitors,
  ) {
    this.monitor = monitors.at(height);
  }

  get state() {
    return this.core.state;
  }

  get decision() {
    return this.core.decision;
  }

  handle(input: Parameters<Core["handle"]>[0]) {
    const effects = this.core.handle(input);
    for (const effect of effects) if (effect.type === "broadcast") this.monitor.signed(effect.message);
    this.monitor.holdsValid(this.node, this.core.state.valid);
    this.monitors.check(this.height, this.monitor);
    return effects;
  }
}
