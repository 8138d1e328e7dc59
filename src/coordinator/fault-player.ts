import { all } from "../base/awaitable.js";
import type { NodeId } from "../consensus/types.js";
import { HEALED, type NetworkState, withRule } from "../faults/network.js";
import { type ClientEvent, isClientEvent } from "../scenario/faults.js";
import type { Fault, FaultEvent } from "../scenario/scenario.js";
import { EventLog } from "./event-log.js";
import type { Host } from "./host.js";
import { roundMs } from "./measure/latencies.js";
import type { NodeStates } from "./node-states.js";

/** Carries out faults, from the scenario or as they are injected. */
export class FaultPlayer {
  readonly log = new EventLog();
  restarts = 0;
  /** When the last fault that is known of will be over. */
  settledMs: number;
  readonly startMs: number;
  private readonly awaitingReady = new Map<NodeId, () => void>();
  private stopped = false;

  constructor(
    events: readonly FaultEvent[],
    warmupMs: number,
    private readonly host: Host,
    private readonly states: NodeStates,
    private readonly crashed: (node: NodeId) => void,
    /** Says whether a scheduled event can still happen, after what has been injected. */
    admit: (fault: Fault) => boolean,
    private readonly tellClient: (event: ClientEvent) => void,
  ) {
    this.startMs = host.clock.now() + warmupMs;
    this.settledMs = this.startMs + (events.at(-1)?.at ?? 0);
    for (const { at, ...fault } of events) {
      const play = () => !this.stopped && admit(fault) && this.play(fault);
      // A fault at time 0 is played now, so that it comes before the first message. The client starts later.
      if (warmupMs + at === 0 && !isClientEvent(fault)) play();
      else host.clock.after(warmupMs + at, play);
    }
  }

  /** `states.down` already reflects the fault. `done` runs once it has taken effect. */
  play(fault: Fault, done: () => void = () => {}): void {
    const { host, states } = this;
    const nowMs = host.clock.now();
    this.record(fault);
    this.settledMs = Math.max(this.settledMs, nowMs);
    if ("crash" in fault) {
      const gone = all(fault.crash.map((node) => this.crash(node)));
      if (gone instanceof Promise) host.clock.when(gone, done);
      else done();
    } else if ("restart" in fault) {
      let left = fault.restart.length;
      for (const node of fault.restart) this.restart(node, () => --left === 0 && done());
    } else {
      if ("pause" in fault) for (const node of fault.pause) this.pause(node, fault.for, nowMs);
      else if (isClientEvent(fault)) this.tellClient(fault);
      else this.push(changed(states.network, fault));
      done();
    }
  }

  /** Notes an event as having happened now. */
  record(fault: Fault): void {
    this.log.add({ at: roundMs(this.host.clock.now() - this.startMs), ...fault });
  }

  nodeReady(node: NodeId): void {
    this.settledMs = Math.max(this.settledMs, this.host.clock.now());
    this.release(node);
  }

  stop(): void {
    this.stopped = true;
  }

  private crash(node: NodeId) {
    this.states.booting.delete(node);
    this.states.pausedUntilMs.delete(node);
    this.release(node);
    const gone = this.host.crash(node);
    this.crashed(node);
    return gone;
  }

  private restart(node: NodeId, ready: () => void): void {
    this.restarts++;
    this.states.booting.add(node);
    this.awaitingReady.set(node, ready);
    this.host.restart(node, () => this.states.heightOf(node));
  }

  private release(node: NodeId): void {
    this.awaitingReady.get(node)?.();
    this.awaitingReady.delete(node);
  }

  private pause(node: NodeId, ms: number, nowMs: number): void {
    const untilMs = Math.max(nowMs, this.states.pausedUntilMs.get(node) ?? 0) + ms;
    this.states.pausedUntilMs.set(node, untilMs);
    this.settledMs = Math.max(this.settledMs, untilMs);
    this.host.pause(node, ms);
  }

  private push(network: NetworkState): void {
    this.states.network = network;
    for (const node of this.states.up()) this.host.send(node, { type: "network", network });
  }
}

function changed(network: NetworkState, fault: Fault): NetworkState {
  if ("partition" in fault) return { ...network, groups: fault.partition };
  if ("cut" in fault) return { ...network, cuts: withRule(network.cuts, fault.cut) };
  if ("network" in fault) return { ...network, rules: withRule(network.rules, fault.network) };
  return HEALED;
}
