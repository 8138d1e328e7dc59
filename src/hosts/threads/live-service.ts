import { InputError, messageOf } from "../../base/errors.js";
import type { NodeId } from "../../consensus/types.js";
import type { Coordinator } from "../../coordinator/coordinator.js";
import type { Host } from "../../coordinator/host.js";
import { LiveView } from "../../coordinator/live/live-view.js";
import type { Running } from "../../coordinator/running.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import type { Decision } from "../../replica/interfaces.js";
import type { Snapshot, Timeline } from "../../server/dashboard/snapshot.js";
import type { AppliedBlock } from "../../server/metrics.js";
import type { Notice } from "./coordinator-messages.js";
import type { LiveMemory } from "./setup.js";

/** The server collects applied blocks every second. If its thread is stuck, they do not pile up past this. */
const MOST_UNCOLLECTED = 100_000;

/** What the dashboard and the metrics ask of the coordinator's thread. */
export interface LiveCalls {
  snapshot(): Snapshot;
  timeline(height: number): Timeline | null;
  scenarioFile(): string;
  /** Of the correct nodes that are up, one that is furthest ahead and, if there is a choice, not paused. */
  bestNode(): NodeId | undefined;
  /** Records the submission as an event. Resolves with the height that applies it. */
  submit(tx: string): Promise<number>;
  /** The blocks that each node has applied since the last call. */
  collectApplied(): (AppliedBlock & { readonly node: NodeId })[];
}

export interface LiveQuestion {
  readonly type: "live";
  readonly call: keyof LiveCalls;
  readonly args: readonly unknown[];
}

/** Answers `LiveCalls`. It exists only once a cluster listens. */
export class LiveService {
  private readonly calls: LiveCalls;
  private readonly applied: ReturnType<LiveCalls["collectApplied"]> = [];

  constructor(coordinator: Coordinator, running: Running, host: Host, memory: LiveMemory) {
    const { states } = coordinator;
    const rings = states.all.flatMap((node) => ArrivalRing.of(node, memory.arrivals) ?? []);
    const view = new LiveView({ coordinator, running, host, rings, cpuMs });
    coordinator.watcher = view;
    this.calls = {
      snapshot: () => view.snapshot(),
      timeline: (height) => view.timeline(height),
      scenarioFile: () => view.scenarioFile(),
      bestNode() {
        const heights = states.correct.filter((node) => states.isUp(node)).map((node) => states.heightOf(node));
        return states.informed(Math.max(...heights), host.clock.now());
      },
      submit: (tx) =>
        new Promise((resolve, reject) => {
          const refused = (reason: string) => reject(new InputError(`the transaction was refused: ${reason}`));
          const outcome = { decided: resolve, refused };
          running.faults.record({ submit: tx });
          running.client.submit([{ ref: 0, bytes: Buffer.from(tx), dueMs: host.clock.now(), outcome }]);
        }),
      collectApplied: () => this.applied.splice(0),
    };
  }

  nodeDecided(node: NodeId, decisions: readonly Decision[]): void {
    for (const { height, txCount, proposedMs } of decisions)
      if (this.applied.length < MOST_UNCOLLECTED) this.applied.push({ node, height, txCount, proposedMs });
  }

  async answer({ call, args }: LiveQuestion): Promise<(Notice & { type: "reply" })["result"]> {
    try {
      return { answer: await (this.calls[call] as (...given: readonly unknown[]) => unknown)(...args) };
    } catch (error) {
      return error instanceof InputError ? { badInput: error.message } : { error: messageOf(error) };
    }
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
