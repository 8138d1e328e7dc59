import type { Clock } from "../../base/clock.js";
import type { SharedCounters } from "../../harness/shared-counters.js";
import type { NodeView } from "../../server/node-view.js";
import type { Notice, Request } from "./coordinator-messages.js";
import type { LiveCalls, LiveQuestion } from "./live-calls.js";
import type { Setup } from "./setup.js";

type WithoutRef<Each> = Each extends { ref: number } ? Omit<Each, "ref"> : never;

/** The coordinator's requests that have a reply. */
export type Question = WithoutRef<Exclude<Request, { type: "listen" }>> | LiveQuestion;

/** A cluster, as the server's thread sees it. */
export interface ServedCluster {
  readonly setup: Setup;
  readonly clock: Clock;
  readonly shared: SharedCounters;
  /** All of them, or the one that this process runs. */
  readonly nodes: readonly NodeView[];
  /** Rejects with `InputError` if the request is at fault. */
  ask(question: Question): Promise<unknown>;
  /** Every notice but the replies to the owner's own calls. */
  onNotice(listener: (notice: Notice) => void): void;
}

export function nodeOf({ nodes }: ServedCluster, id: number | undefined): NodeView | undefined {
  return nodes.find((node) => node.id === id);
}

export function askLive<Name extends keyof LiveCalls>(
  cluster: ServedCluster,
  call: Name,
  ...args: Parameters<LiveCalls[Name]>
) {
  return cluster.ask({ type: "live", call, args }) as Promise<Awaited<ReturnType<LiveCalls[Name]>>>;
}
