import type { TxPlace } from "../blocks/tx-index.js";
import { SERVER_LIMITS } from "../limits.js";
import type { RpcContext } from "./context.js";
import { type Condition, heightsAllowed, parseQuery } from "./event-query.js";
import { type Methods, method } from "./json-rpc.js";
import { pageOf } from "./paging.js";
import type { Params } from "./params.js";
import { foundTx } from "./shapes.js";

/** The transactions that a search found, oldest first. */
interface Found {
  readonly count: number;
  at(position: number): Promise<TxPlace | undefined>;
}

const SEARCH = { query: "text", prove: "boolean", page: "integer", per_page: "integer", order_by: "text" } as const;

/** The methods that find transactions. `prove` is ignored, since our headers have no Merkle root to prove against. */
export function searchMethods({ reader, index }: RpcContext): Methods {
  // A page may be large, so they are gathered one at a time.
  let lastPage: Promise<unknown> = Promise.resolve();

  function requireIndex(): void {
    if (!index.withTxs) throw new Error("transaction indexing is disabled");
  }

  async function find(conditions: readonly Condition[]): Promise<Found> {
    // As in CometBFT, a hash overrides every other condition.
    const hash = conditions.find(({ key }) => key === "tx.hash")?.operand;
    if (hash !== undefined) {
      if (!/^([0-9a-f]{2})*$/i.test(String(hash))) throw new Error("tx.hash must be given in hex, in single quotes");
      const place = await index.findTx(String(hash).toUpperCase());
      return { count: place ? 1 : 0, at: async () => place };
    }
    // Applications give no events, so nothing has any other key.
    if (conditions.some(({ key }) => key !== "tx.height")) return { count: 0, at: async () => undefined };
    const { from, to } = heightsAllowed(conditions);
    if (from === to) {
      const block = await reader.at(from);
      return { count: block?.header.txCount ?? 0, at: async (position) => block && { block, index: position } };
    }
    const { start, end } = await index.txsBetween(from, to);
    return { count: end - start, at: (position) => index.txAt(start + position) };
  }

  async function gather(found: Found, positions: readonly number[]) {
    const txs = [];
    let bytes = 0;
    for (const position of positions) {
      const place = await found.at(position);
      if (!place) continue;
      const tx = foundTx(place);
      bytes += tx.tx.length;
      if (bytes > SERVER_LIMITS.answerBytes)
        throw new Error(`this page is over the limit of ${SERVER_LIMITS.answerBytes} bytes. Use a smaller per_page.`);
      txs.push(tx);
    }
    return txs;
  }

  async function search({ query = "", page, per_page, order_by = "" }: Params<typeof SEARCH>) {
    requireIndex();
    const conditions = parseQuery(query);
    if (!["", "asc", "desc"].includes(order_by))
      throw new Error("expected order_by to be either `asc` or `desc` or empty");
    const found = await find(conditions);
    const { start, end } = pageOf(found.count, page, per_page);
    const positions = Array.from({ length: end - start }, (_, offset) =>
      order_by === "desc" ? found.count - 1 - start - offset : start + offset,
    );
    const txs = lastPage.then(() => gather(found, positions));
    lastPage = txs.then(
      () => {},
      () => {},
    );
    return { txs: await txs, total_count: String(found.count) };
  }

  return {
    tx: method({ hash: "base64", prove: "boolean" }, async ({ hash }) => {
      requireIndex();
      if (!hash?.length) throw new Error("transaction hash cannot be empty");
      const hex = hash.toString("hex").toUpperCase();
      const place = await index.findTx(hex);
      if (!place) throw new Error(`tx (${hex}) not found`);
      return foundTx(place);
    }),
    tx_search: method(SEARCH, search),
  };
}
