import type { NodeId } from "../../consensus/types.js";
import type { Snapshot, Timeline } from "../../server/dashboard/snapshot.js";
import type { AppliedBlock } from "../../server/metrics.js";

/** What the server's thread asks of the thread that started it, for any host. */
export interface ViewCalls {
  snapshot(): Snapshot;
  timeline(height: number): Timeline | null;
  /** Of the correct nodes that are up, one that is furthest ahead and, if there is a choice, not paused. */
  bestNode(): NodeId | undefined;
  /** The peers that the node can now reach. */
  peers(node: NodeId): NodeId[];
}

/** What the dashboard's controls ask of a coordinator. */
export interface ControlCalls {
  scenarioFile(): string;
  /** Records the submission as an event. Resolves with the height that applies it. */
  submit(tx: string): Promise<number>;
}

export interface LiveCalls extends ViewCalls, ControlCalls {
  /** The blocks that each node has applied since the last call. */
  collectApplied(): (AppliedBlock & { readonly node: NodeId })[];
}

export interface LiveQuestion {
  readonly type: "live";
  readonly call: keyof LiveCalls;
  readonly args: readonly unknown[];
}
