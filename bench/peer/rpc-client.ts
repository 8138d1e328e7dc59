import { once } from "node:events";
import { Agent, request } from "node:http";
import { LOOPBACK } from "./ports.js";
import { PATIENCE_MS } from "./window.js";

/** The most blocks that `blockchain` lists at once. */
const BLOCKS_IN_A_PAGE = 20;
/** An idle connection is given up before any server would, so that no request meets one that is closing. */
const IDLE_MS = 2000;

const base64 = (text: string) => Buffer.from(text).toString("base64");
const textOf = (encoded: string) => Buffer.from(encoded, "base64").toString();

/** One node's CometBFT RPC. Every engine that has it is driven by this class alone. */
export class RpcClient {
  private readonly agent = new Agent({ keepAlive: true, timeout: IDLE_MS });

  constructor(private readonly port: number) {}

  async peers(): Promise<number> {
    return Number((await this.call<{ n_peers: string }>("net_info")).n_peers);
  }

  async height(): Promise<number> {
    const { sync_info } = await this.call<{ sync_info: { latest_block_height: string } }>("status");
    return Number(sync_info.latest_block_height);
  }

  /** How many transactions the blocks `from` to `to` hold. */
  async countTxs(from: number, to: number): Promise<number> {
    let count = 0;
    for (let first = from; first <= to; first += BLOCKS_IN_A_PAGE) {
      const range = { minHeight: String(first), maxHeight: String(Math.min(to, first + BLOCKS_IN_A_PAGE - 1)) };
      const { block_metas } = await this.call<{ block_metas: { num_txs: string }[] }>("blockchain", range);
      for (const { num_txs } of block_metas) count += Number(num_txs);
    }
    return count;
  }

  async txsAt(height: number): Promise<string[]> {
    const { block } = await this.call<{ block: { data: { txs: string[] } } }>("block", { height: String(height) });
    return block.data.txs.map(textOf);
  }

  async query(key: string): Promise<string | undefined> {
    const data = Buffer.from(key).toString("hex");
    const { response } = await this.call<{ response: { value: string | null } }>("abci_query", { data });
    return response.value ? textOf(response.value) : undefined;
  }

  /** Sends one JSON-RPC batch. */
  async broadcast(txs: readonly string[]): Promise<void> {
    const calls = txs.map((tx) => ({ tx: base64(tx) }));
    await this.batch("broadcast_tx_async", calls);
  }

  /** Resolves with the height of the transaction's block. */
  async commit(tx: string): Promise<number> {
    type Committed = Record<"check_tx" | "tx_result", { code: number }> & { height: string };
    const result = await this.call<Committed>("broadcast_tx_commit", { tx: base64(tx) });
    if (result.check_tx.code !== 0 || result.tx_result.code !== 0)
      throw new Error(`a transaction was refused: ${JSON.stringify(result)}`);
    return Number(result.height);
  }

  private async call<Result>(method: string, params: object = {}): Promise<Result> {
    return (await this.batch(method, [params]))[0] as Result;
  }

  private async batch(method: string, calls: readonly object[]): Promise<unknown[]> {
    const body = JSON.stringify(calls.map((params, id) => ({ jsonrpc: "2.0", id, method, params })));
    const sent = request({ host: LOOPBACK, port: this.port, method: "POST", agent: this.agent });
    sent.setTimeout(PATIENCE_MS, () => sent.destroy(new Error(`${method} got no answer`)));
    const [response] = await once(sent.end(body), "response");
    // From here on, an error also ends the response.
    sent.on("error", () => {});
    // A batch of one gets a bare answer.
    const answers = [JSON.parse(Buffer.concat(await response.toArray()).toString())].flat();
    const failed = answers.find(({ error }) => error);
    if (failed) throw new Error(`${method} failed: ${JSON.stringify(failed.error)}`);
    return answers.map(({ result }) => result);
  }
}
