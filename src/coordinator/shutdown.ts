import type { NodeId } from "../consensus/types.js";
import type { Report } from "../harness/control.js";
import type { Commit } from "../wire/messages.js";
import type { Host } from "./host.js";
import type { NodeStates } from "./node-states.js";
import type { Outcome, Violation } from "./result.js";

/** The end of a run: tells the nodes to stop, and waits for their last reports, which can still change the outcome. */
export class Shutdown {
  violation: Violation | null = null;
  lastCommit: Commit | undefined;
  atMs: number;
  private stopping: Set<NodeId> | undefined;

  /** Without `fixedMs`, the run lasts until its last correct node has stopped, since that one's decisions count. */
  constructor(
    public outcome: Outcome,
    public reason: string | null,
    private readonly fixedMs: number | undefined,
    patienceMs: number,
    host: Host,
    private readonly states: NodeStates,
    private readonly finished: () => void,
  ) {
    this.atMs = fixedMs ?? host.clock.now();
    this.stopping = new Set(states.up());
    for (const node of this.stopping) host.send(node, { type: "stop" });
    if (this.stopping.size === 0) host.clock.soon(() => this.finish());
    host.clock.after(patienceMs, () => {
      if (this.stopping)
        throw new Error(
          `node ${[...this.stopping].join(", ")} did not stop within ${patienceMs} ms: its thread is blocked`,
        );
    });
  }

  /** Reports come in any order, and the violation at the lowest height is the cause of the rest. */
  violated(violation: Violation): void {
    if (violation.height >= (this.violation?.height ?? Infinity)) return;
    this.outcome = "violation";
    this.reason = violation.message;
    this.violation = violation;
  }

  nodeStopped(node: NodeId, { atMs, lastCommit }: Report & { type: "stopped" }): void {
    if (this.states.isCorrect(node)) {
      this.atMs = this.fixedMs ?? Math.max(this.atMs, atMs);
      if (lastCommit && lastCommit.height > (this.lastCommit?.height ?? 0)) this.lastCommit = lastCommit;
    }
    if (this.stopping?.delete(node) && this.stopping.size === 0) this.finish();
  }

  /** Waits no longer, so the figures may be incomplete. */
  cutShort(): void {
    if (this.stopping && this.outcome === "ok")
      [this.outcome, this.reason] = ["interrupted", "the run was interrupted while its nodes were stopping"];
    this.finish();
  }

  private finish(): void {
    if (!this.stopping) return;
    this.stopping = undefined;
    this.finished();
  }
}
