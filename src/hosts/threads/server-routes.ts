import { redirectToDashboard, serveDashboard } from "../../server/dashboard/routes.js";
import type { Endpoint } from "../../server/endpoint.js";
import { metricsOf } from "./cluster-metrics.js";
import { dashboardSourceOf } from "./dashboard-source.js";
import type { ServedCluster } from "./served-cluster.js";

export interface Endpoints {
  /** In the order of the served nodes. Each is down whenever its node is. */
  readonly nodes: readonly Endpoint[];
  /** Always up. */
  readonly dashboard: Endpoint;
}

/** Adds every route other than the RPC's. Called once, before any port is open. */
export function addRoutes(cluster: ServedCluster, { nodes, dashboard }: Endpoints): void {
  serveDashboard(dashboard, dashboardSourceOf(cluster));
  const metrics = metricsOf(cluster);
  for (const [index, endpoint] of nodes.entries()) {
    metrics[index]?.serve(endpoint);
    redirectToDashboard(endpoint, dashboard);
  }
}
