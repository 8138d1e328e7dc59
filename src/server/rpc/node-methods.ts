import type { NodeId } from "../../consensus/types.js";
import { chosenHeight, type RpcContext } from "./context.js";
import { type Methods, method } from "./json-rpc.js";
import { pageOf } from "./paging.js";
import { CONSENSUS_PARAMS, PROTOCOL_VERSIONS, timeOf } from "./shapes.js";

/** Clients choose their decoder by this, so it must begin with the release whose shapes are served. */
const VERSION = "0.38.0+fast-tendermint";

/** The methods that describe the node and its chain. */
export function nodeMethods({ node, reader, index, shapes }: RpcContext): Methods {
  const nodeInfo = (id: NodeId) => ({
    protocol_version: PROTOCOL_VERSIONS,
    id: shapes.validator(id).address.toLowerCase(),
    listen_addr: `node-${id}`,
    network: shapes.chainName,
    version: VERSION,
    channels: "",
    moniker: `node-${id}`,
    other: { tx_index: index.withTxs ? "on" : "off", rpc_address: "" },
  });
  // The next block's validators are known already.
  const upToNext = (height: number | undefined) => String(chosenHeight(height, node.oldest, node.height + 1));

  async function status() {
    const { oldest, latest, id, stateHash } = await node.status();
    const [first, last] = [await reader.at(oldest), await reader.at(latest)];
    const { address, pub_key, power } = shapes.validator(node.id);
    return {
      node_info: nodeInfo(node.id),
      sync_info: {
        latest_block_hash: id.toUpperCase(),
        latest_app_hash: (last?.header.stateHash ?? stateHash).toUpperCase(),
        latest_block_height: String(latest),
        latest_block_time: timeOf(last?.header.timeMs ?? 0),
        earliest_block_hash: first?.commit.id.toUpperCase() ?? "",
        earliest_app_hash: first?.header.stateHash.toUpperCase() ?? "",
        earliest_block_height: String(latest === 0 ? 0 : oldest),
        earliest_block_time: timeOf(first?.header.timeMs ?? 0),
        catching_up: await node.catchingUp(),
      },
      validator_info: { address, pub_key, voting_power: String(power) },
    };
  }

  return {
    health: method({}, () => ({})),
    status: method({}, status),

    net_info: method({}, async () => {
      const peers = (await node.peers()).map((peer) => ({
        node_info: nodeInfo(peer),
        is_outbound: peer > node.id,
        connection_status: { Duration: "0", SendMonitor: {}, RecvMonitor: {}, Channels: [] },
        remote_ip: node.chain.hosts?.[peer] ?? "127.0.0.1",
      }));
      return { listening: true, listeners: [], n_peers: String(peers.length), peers };
    }),

    genesis: method({}, () => ({
      genesis: {
        genesis_time: timeOf(0),
        chain_id: shapes.chainName,
        initial_height: "1",
        consensus_params: CONSENSUS_PARAMS,
        validators: shapes.validators.map(({ node, address, pub_key, power }) => ({
          address,
          pub_key,
          power: String(power),
          name: `node-${node}`,
        })),
        app_hash: "",
      },
    })),

    consensus_params: method({ height: "integer" }, ({ height }) => ({
      block_height: upToNext(height),
      consensus_params: CONSENSUS_PARAMS,
    })),

    validators: method({ height: "integer", page: "integer", per_page: "integer" }, ({ height, page, per_page }) => {
      const total = shapes.validators.length;
      const { start, end } = pageOf(total, page, per_page);
      const validators = shapes.validators.slice(start, end).map(({ address, pub_key, power }) => ({
        address,
        pub_key,
        voting_power: String(power),
        proposer_priority: "0",
      }));
      return { block_height: upToNext(height), validators, count: String(validators.length), total: String(total) };
    }),
  };
}
