/**
 * The one place where routes other than the RPC are added: the dashboard, its API and `/metrics`. All of it runs on the
 * server's thread.
 *
 * Each node has an `Endpoint`, which is down whenever the node is. The dashboard has one more, which is always up.
 * - `endpoint.routes` is an Express router, behind the origin and Host checks and the limits. Parse a body with
 *   `express.json({ limit: SERVER_LIMITS.bodyBytes })`. Whatever changes anything must be a POST, and whatever steers
 *   the cluster must have `endpoint.requireToken` before it.
 * - `endpoint.onWebSocket(path, handler)` makes a live feed. A client that stops reading is dropped.
 * - `cluster.nodes` has each node's view, and `cluster.shared` the counters of every thread.
 * - `cluster.ask({ type: "inject", fault })` sends a request to the coordinator, and `cluster.onNotice` hears what the
 *   coordinator tells the cluster's owner. Parse a fault with `FaultSchema` first.
 */
import type { Clock } from "../../base/clock.js";
import type { SharedCounters } from "../../harness/shared-counters.js";
import type { Endpoint } from "../../server/endpoint.js";
import type { NodeView } from "../../server/node-view.js";
import type { Notice, Request } from "./coordinator-messages.js";
import type { Setup } from "./setup.js";

type WithoutRef<Each> = Each extends { ref: number } ? Omit<Each, "ref"> : never;

/** The coordinator's requests that have a reply. */
export type Question = WithoutRef<Exclude<Request, { type: "listen" }>>;

export interface ServedCluster {
  readonly setup: Setup;
  readonly clock: Clock;
  readonly shared: SharedCounters;
  readonly nodes: readonly NodeView[];
  /** Rejects with `InputError` if the request is at fault. */
  ask(question: Question): Promise<unknown>;
  /** Every notice but the replies to the owner's own calls. */
  onNotice(listener: (notice: Notice) => void): void;
}

export interface Endpoints {
  /** By node id. */
  readonly nodes: readonly Endpoint[];
  readonly dashboard: Endpoint;
}

/** Called once, before any port is open. */
export function addRoutes(cluster: ServedCluster, endpoints: Endpoints): void {
  endpoints.dashboard.routes.get("/", (_, response) => {
    response.json({ nodes: cluster.nodes.map(({ id, up, height }) => ({ id, up, height })) });
  });
}
