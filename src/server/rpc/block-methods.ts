import type { DecidedBlock } from "../blocks/block-reader.js";
import { chosenHeight, type RpcContext } from "./context.js";
import { type Methods, method } from "./json-rpc.js";
import { blockId, hexToBase64, NO_BLOCK_ID, txResult } from "./shapes.js";

const MOST_BLOCK_METAS = 20;

/** The methods that read blocks. As in CometBFT, a chain without any gives nulls and not errors. */
export function blockMethods({ node, reader, index, shapes }: RpcContext): Methods {
  const at = (height: number | undefined) => reader.at(chosenHeight(height, node.oldest, node.height));
  const withId = (id: Buffer | undefined) => id && index.findBlock(id.toString("hex"));
  const headerOf = (block: DecidedBlock | undefined) => ({ header: block ? shapes.header(block) : null });
  const whole = async (block: DecidedBlock | undefined) =>
    block ? shapes.block(block, await reader.at(block.height - 1)) : { block_id: NO_BLOCK_ID, block: null };

  async function blockchain(minHeight = 0, maxHeight = 0) {
    if (minHeight < 0 || maxHeight < 0) throw new Error("heights must be non-negative");
    const latest = node.height;
    const to = Math.min(maxHeight || latest, latest);
    const from = Math.max(minHeight, node.oldest, to - MOST_BLOCK_METAS + 1);
    if (from > to) throw new Error(`min height ${from} can't be greater than max height ${to}`);
    const metas = [];
    for (let next = from; next <= to; ) {
      const blocks = await reader.from(next, to);
      next += Math.max(1, blocks.length);
      for (const block of blocks) {
        metas.unshift({
          block_id: blockId(block.commit.id),
          block_size: String(block.commit.block.length),
          header: shapes.header(block),
          num_txs: String(block.header.txCount),
        });
      }
    }
    return { last_height: String(latest), block_metas: metas };
  }

  return {
    block: method({ height: "integer" }, async ({ height }) => whole(await at(height))),
    block_by_hash: method({ hash: "base64" }, async ({ hash }) => whole(await withId(hash))),
    header: method({ height: "integer" }, async ({ height }) => headerOf(await at(height))),
    header_by_hash: method({ hash: "hex" }, async ({ hash }) => headerOf(await withId(hash))),

    blockchain: method({ minHeight: "integer", maxHeight: "integer" }, ({ minHeight, maxHeight }) =>
      blockchain(minHeight, maxHeight),
    ),

    commit: method({ height: "integer" }, async ({ height }) => {
      const block = await at(height);
      if (!block) return null;
      const signed_header = { header: shapes.header(block), commit: shapes.commit(block) };
      return { signed_header, canonical: block.height < node.height };
    }),

    block_results: method({ height: "integer" }, async ({ height }) => {
      const block = await at(height);
      if (!block) throw new Error(`could not find results for height #${height ?? node.height}`);
      const stateHash = await reader.stateAfter(block);
      const { txCount } = block.header;
      return {
        height: String(block.height),
        txs_results: txCount > 0 ? new Array(txCount).fill(txResult()) : null,
        finalize_block_events: null,
        validator_updates: null,
        consensus_param_updates: null,
        app_hash: stateHash === undefined ? null : hexToBase64(stateHash),
      };
    }),
  };
}
