import { BlockFeed } from "../blocks/block-feed.js";
import { BlockReader } from "../blocks/block-reader.js";
import type { IndexStore } from "../blocks/index-store.js";
import { TxIndex } from "../blocks/tx-index.js";
import type { Endpoint } from "../endpoint.js";
import type { NodeView } from "../node-view.js";
import { appMethods } from "./app-methods.js";
import { blockMethods } from "./block-methods.js";
import type { RpcContext } from "./context.js";
import { serveOverHttp } from "./http.js";
import type { Method, Methods } from "./json-rpc.js";
import { mempoolMethods } from "./mempool-methods.js";
import { nodeMethods } from "./node-methods.js";
import { searchMethods } from "./search-methods.js";
import { Shapes } from "./shapes.js";
import { Subscriptions } from "./subscriptions.js";
import { serveOverWebSocket } from "./websocket.js";

export interface Rpc {
  close(): Promise<void>;
}

/**
 * Until a client first calls, no block need be read for it. A cluster's nodes share this, because a transaction that was
 * sent to one must be known for a repeat at another.
 */
export interface Demand {
  called: boolean;
}

/** Serves CometBFT 0.38's RPC for one node. Call it before the node is first up. */
export function serveRpc(
  endpoint: Endpoint,
  node: NodeView,
  indexing: { readonly store: IndexStore; readonly withTxs: boolean },
  demand: Demand = { called: true },
): Rpc {
  const reader = new BlockReader(node);
  const feed = new BlockFeed(node, reader, () => demand.called);
  const index = new TxIndex(node, reader, indexing.store, indexing.withTxs);
  // The index follows the feed, and so finds each block already read and hashed.
  feed.onBlock(() => index.follow());
  // It also has work that the feed does not show: the blocks from before the start, and a jump to a snapshot.
  node.on("decided", () => feed.height === node.height && index.follow());
  const context = { node, reader, feed, index, shapes: new Shapes(node.chain) };
  const methods = afterFirstReport(context, demand, {
    ...nodeMethods(context),
    ...blockMethods(context),
    ...searchMethods(context),
    ...appMethods(context),
    ...mempoolMethods(context),
  });
  const subscriptions = new Subscriptions(context);
  serveOverHttp(endpoint, methods);
  endpoint.onWebSocket("/websocket", (client) => {
    demand.called = true;
    serveOverWebSocket(client, methods, subscriptions);
  });
  return {
    async close() {
      await Promise.all([feed.stop(), index.close()]);
    },
  };
}

/** Until the node has first reported its height, a stored chain would look empty. It does so before any answer. */
function afterFirstReport({ node, feed }: RpcContext, demand: Demand, methods: Methods): Methods {
  const delayed = (each: Method): Method => ({
    ...each,
    run(params, id) {
      demand.called = true;
      return feed.height < 0 ? node.status().then(() => each.run(params, id)) : each.run(params, id);
    },
  });
  return Object.fromEntries(Object.entries(methods).map(([name, each]) => [name, delayed(each)]));
}
