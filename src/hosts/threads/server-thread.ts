import { basename } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { endThread, InputError } from "../../base/errors.js";
import { RealClock } from "../../base/real-clock.js";
import type { NodeId } from "../../consensus/types.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { Access } from "../../server/access.js";
import { type IndexStore, LevelIndexStore, MemoryIndexStore } from "../../server/blocks/index-store.js";
import { Endpoint } from "../../server/endpoint.js";
import { type Listening, type ListenSettings, urlOf } from "../../server/listen-options.js";
import type { ChainInfo } from "../../server/node-view.js";
import { RemoteNode } from "../../server/remote-node.js";
import { type Rpc, serveRpc } from "../../server/rpc/rpc.js";
import { indexPath } from "../../store/directory.js";
import type { Notice } from "./coordinator-messages.js";
import type { Question } from "./served-cluster.js";
import { addRoutes } from "./server-routes.js";
import type { Setup } from "./setup.js";

/** How many blocks and transactions the indexes of a temporary chain hold, among them. */
const TEMPORARY_INDEX_CAPACITY = 120_000;

export interface ServerData {
  readonly setup: Setup;
  readonly settings: ListenSettings;
}

/** From the coordinator's thread. */
export type ToServer =
  Notice | { readonly type: "nodeUp"; readonly node: NodeId; readonly port: MessagePort } | { readonly type: "close" };

/** To the coordinator's thread. `closed` is the last, and says why if the server could not start. */
export type FromServer =
  | (Question & { readonly ref: number })
  | { readonly type: "listening"; readonly listening: Listening }
  | { readonly type: "closed"; readonly badInput?: string };

/** Serves the nodes of a cluster, or a validator on its own, so that no validator's thread ever speaks HTTP. */
export async function runServer({ setup, settings }: ServerData, coordinator: MessagePort): Promise<void> {
  const tell = (message: FromServer) => coordinator.postMessage(message);
  const unanswered = new Map<number, (reply: Notice & { type: "reply" }) => void>();
  let refs = 0;
  const ask = (question: Question) =>
    new Promise<unknown>((resolve, reject) => {
      tell({ ...question, ref: ++refs });
      unanswered.set(refs, ({ ref, result }) => {
        unanswered.delete(ref);
        if ("answer" in result) resolve(result.answer);
        else reject("error" in result ? new Error(result.error) : new InputError(result.badInput));
      });
    });

  const shared = new SharedCounters(setup.memory);
  const chain = chainInfoOf(setup);
  const peersOf = (node: NodeId) => () => ask({ type: "live", call: "peers", args: [node] }) as Promise<NodeId[]>;
  const positionOf = (node: NodeId) => shared.position(node);
  const ids = setup.peering ? [setup.peering.self] : [...chain.powers.keys()];
  const nodes = ids.map((id) => new RemoteNode(id, chain, positionOf(id), peersOf(id), positionOf));
  const access = new Access(settings);
  const dashboard = new Endpoint(access);
  const rpcs: Rpc[] = [];
  const demand = { called: false };
  const nodeEndpoints = nodes.map((node) => {
    const endpoint = new Endpoint(access, () => node.up);
    node.on("down", () => endpoint.dropConnections());
    rpcs.push(serveRpc(endpoint, node, { store: indexStoreOf(node.id, setup), withTxs: settings.txIndex }, demand));
    return endpoint;
  });
  const endpoints = [...nodeEndpoints, dashboard];
  const listeners: ((notice: Notice) => void)[] = [];
  const clock = new RealClock(setup.clockOriginMs);
  addRoutes(
    { setup, clock, shared, nodes, ask, onNotice: (listener) => listeners.push(listener) },
    { nodes: nodeEndpoints, dashboard },
  );

  async function close(badInput?: string): Promise<void> {
    await Promise.all(endpoints.map((endpoint) => endpoint.close()));
    await Promise.all(rpcs.map((rpc) => rpc.close()));
    tell({ type: "closed", ...(badInput && { badInput }) });
  }

  coordinator.on("message", (message: ToServer) => {
    if (message.type === "nodeUp") nodes[ids.indexOf(message.node)]?.connect(message.port);
    else if (message.type === "reply") unanswered.get(message.ref)?.(message);
    else if (message.type === "close") close().catch(endThread);
    else for (const listener of listeners) listener(message);
  });

  try {
    tell({ type: "listening", listening: await listenOnAll(endpoints, settings, setup) });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    await close(error.message);
  }
}

/** The last endpoint is the dashboard's. */
async function listenOnAll(
  endpoints: readonly Endpoint[],
  { listen, port, token }: ListenSettings,
  { peering }: Setup,
): Promise<Listening> {
  const rpc: string[] = [];
  const ports = peering?.standalone
    ? [port, peering.standalone.dashboardPort]
    : endpoints.map((_, index) => (port === 0 ? 0 : port + index));
  for (const [index, endpoint] of endpoints.entries())
    rpc.push(urlOf(listen, await endpoint.listen(listen, ports[index] ?? 0)));
  const dashboard = `${rpc.pop()}/`;
  return token ? { rpc, dashboard: `${dashboard}#token=${encodeURIComponent(token)}`, token } : { rpc, dashboard };
}

function indexStoreOf(node: NodeId, { plan }: Setup): IndexStore {
  const { dataDir, nodes } = plan.scenario;
  return dataDir
    ? new LevelIndexStore(indexPath(dataDir, node))
    : new MemoryIndexStore(TEMPORARY_INDEX_CAPACITY / nodes);
}

function chainInfoOf({ plan, peering }: Setup): ChainInfo {
  const { protocol, powers, app } = plan.scenario;
  const { chainId, publicKeys } = plan;
  return { chainId, publicKeys, protocol, powers, app: basename(app), hosts: peering?.standalone?.hosts };
}
