import { txHash } from "../blocks/block-reader.js";
import { Broadcaster } from "./broadcaster.js";
import type { RpcContext } from "./context.js";
import { type Methods, method } from "./json-rpc.js";
import { pageSize } from "./paging.js";
import { base64, txResult } from "./shapes.js";

const NOTHING = Buffer.alloc(0);

/** The methods that submit transactions, and those that list the ones that wait. */
export function mempoolMethods({ node, feed }: RpcContext): Methods {
  const broadcaster = new Broadcaster(node, feed);
  const broadcast = (run: (tx: Buffer, hash: string) => unknown) => ({
    ...method({ tx: "base64" }, ({ tx = NOTHING }) => run(tx, txHash(tx))),
    writes: true,
  });
  const receipt = (hash: string, refusal?: string) => {
    const { code, log, codespace } = txResult(refusal);
    return { code, data: "", log, codespace, hash };
  };
  const submission = (answer: typeof receipt) => ({
    ...broadcast(async (tx, hash) => answer(hash, await broadcaster.submit(tx, hash))),
    overlaps: true,
  });

  return {
    broadcast_tx_async: submission((hash) => receipt(hash)),
    broadcast_tx_sync: submission(receipt),

    broadcast_tx_commit: broadcast(async (tx, hash) => {
      const fate = await broadcaster.commit(tx, hash);
      const [height, refusal] = "height" in fate ? [fate.height, undefined] : [0, fate.refusal];
      return { check_tx: txResult(refusal), tx_result: txResult(), hash, height: String(height) };
    }),

    unconfirmed_txs: method({ limit: "integer" }, async ({ limit }) => {
      const { txs, count, bytes } = await node.waitingTxs(pageSize(limit));
      return { n_txs: String(txs.length), total: String(count), total_bytes: String(bytes), txs: txs.map(base64) };
    }),

    num_unconfirmed_txs: method({}, async () => {
      const { count, bytes } = await node.waitingTxs(0);
      return { n_txs: String(count), total: String(count), total_bytes: String(bytes), txs: null };
    }),
  };
}
