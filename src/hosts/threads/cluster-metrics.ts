import { endThread } from "../../base/errors.js";
import type { NodeId } from "../../consensus/types.js";
import { NodeMetrics, type SignatureWork } from "../../server/metrics.js";
import { askLive, type ServedCluster } from "./served-cluster.js";
import { VerificationsByNode } from "./verifications-by-node.js";

const COLLECT_MS = 1000;

/** Each node's metrics, in the order of `cluster.nodes`. */
export function metricsOf(cluster: ServedCluster): NodeMetrics[] {
  const metrics = cluster.nodes.map(
    (node) => new NodeMetrics(node, { signatures: () => signatureWorkOf(node.id, cluster), catchUp }),
  );
  const byId = new Map(cluster.nodes.map(({ id }, index) => [id, metrics[index]]));
  async function catchUp(): Promise<void> {
    for (const block of await askLive(cluster, "collectApplied")) byId.get(block.node)?.applied(block);
  }
  function collectLater(): void {
    cluster.clock.after(COLLECT_MS, () => catchUp().then(collectLater, endThread));
  }
  collectLater();
  return metrics;
}

/** What the node's own thread has done, and what the pool has done for it. */
function signatureWorkOf(node: NodeId, { shared, setup }: ServedCluster): SignatureWork {
  const own = shared.thread(node);
  const { liveMemory, plan } = setup;
  const pool = liveMemory && new VerificationsByNode(liveMemory.verifications, plan.scenario.nodes).of(node);
  return {
    signed: own.get("signed"),
    signMs: own.get("signMs"),
    verified: own.get("verified") + (pool?.verified ?? 0),
    verifyMs: own.get("verifyMs") + (pool?.verifyMs ?? 0),
    rejected: own.get("rejected") + (pool?.rejected ?? 0),
  };
}
