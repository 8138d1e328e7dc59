import { InputError } from "../../base/errors.js";
import { SEAL_BYTES } from "../../crypto/signed-tx.js";
import { parseInput } from "../../input/parse.js";
import { FaultSchema } from "../../scenario/fault-schema.js";
import type { DashboardControls, DashboardSource } from "../../server/dashboard/source.js";
import { SERVER_LIMITS } from "../../server/limits.js";
import { type NodeView, Unavailable } from "../../server/node-view.js";
import { Block } from "../../wire/block.js";
import { askLive, nodeOf, type ServedCluster } from "./served-cluster.js";

/** A cluster has every control, and a validator on its own has none. */
export function dashboardSourceOf(cluster: ServedCluster): DashboardSource {
  const { plan, peering } = cluster.setup;
  return {
    snapshot: () => askLive(cluster, "snapshot"),
    timeline: (height) => askLive(cluster, "timeline", height),
    async transactions(height) {
      const [stored] = (await (await bestNode(cluster))?.blocks(height, height)) ?? [];
      return stored && Block.parse(stored.block)?.txs(plan.scenario.signedTxs ? SEAL_BYTES : 0);
    },
    controls: peering ? undefined : controlsOf(cluster),
  };
}

async function bestNode(cluster: ServedCluster): Promise<NodeView | undefined> {
  return nodeOf(cluster, await askLive(cluster, "bestNode"));
}

function controlsOf(cluster: ServedCluster): DashboardControls {
  const parseEvent = (event: unknown) => parseInput(FaultSchema, event, (path) => path || "event");

  async function queried(id: number | undefined): Promise<NodeView> {
    const node = id === undefined ? await bestNode(cluster) : nodeOf(cluster, id);
    if (node) return node;
    if (id === undefined) throw new Unavailable("no correct node is up");
    throw new InputError(`there is no node ${id}. Use ids from 0 to ${cluster.nodes.length - 1}.`);
  }

  return {
    async submit(tx) {
      parseEvent({ submit: tx });
      return { height: await decidedInTime(askLive(cluster, "submit", tx)) };
    },
    async query(request, id) {
      const result = await (await queried(id)).query(request);
      if ("error" in result) throw new InputError(result.error);
      return result.answer;
    },
    async inject(event) {
      await cluster.ask({ type: "inject", fault: parseEvent(event) });
    },
    scenarioFile: () => askLive(cluster, "scenarioFile"),
  };
}

function decidedInTime(height: Promise<number>): Promise<number> {
  const { answerMs } = SERVER_LIMITS;
  return new Promise((resolve, reject) => {
    const late = () =>
      reject(new Unavailable(`the transaction was not decided in ${answerMs} ms. It is still waiting.`));
    const timer = setTimeout(late, answerMs);
    height.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
