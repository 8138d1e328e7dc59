import type { Gap } from "../blocks/block-feed.js";
import type { DecidedBlock } from "../blocks/block-reader.js";
import { SERVER_LIMITS } from "../limits.js";
import type { RpcContext } from "./context.js";
import { type Attributes, type Condition, matches, parseQuery } from "./event-query.js";
import { errorText, type Id, type Methods, method, resultText } from "./json-rpc.js";
import { base64, hexToBase64, txResult } from "./shapes.js";

interface Subscription {
  readonly id: Id;
  readonly query: string;
  readonly conditions: readonly Condition[];
  send(text: string): void;
  end(): void;
}

/** One connection's methods. Call `close` when it ends. */
export interface Subscriber {
  readonly methods: Methods;
  close(): void;
}

/** Sends one node's blocks and transactions to those who have asked for them. */
export class Subscriptions {
  private readonly all = new Set<Subscription>();

  constructor(private readonly context: RpcContext) {
    context.feed.onBlock((block) => this.publishAll(block));
    context.feed.onGap((gap) => this.cancelAll(gap));
  }

  subscriber(send: (text: string) => void): Subscriber {
    const own = new Map<string, Subscription>();
    // CometBFT takes queries that differ only in their spacing to be the same.
    const keyOf = (conditions: readonly Condition[]) => JSON.stringify(conditions);
    const remove = (keys: readonly string[]) => {
      for (const key of keys) {
        this.all.delete(own.get(key) as Subscription);
        own.delete(key);
      }
    };
    const unsubscribe = (keys: readonly string[]) => {
      if (!keys.some((key) => own.has(key))) throw new Error("subscription not found");
      remove(keys);
      return {};
    };

    const methods = {
      subscribe: method({ query: "text" }, ({ query = "" }, id) => {
        const { subscriptions, subscriptionsPerConnection: most } = SERVER_LIMITS;
        if (own.size >= most) throw new Error(`max_subscriptions_per_client ${most} reached`);
        if (this.all.size >= subscriptions)
          throw new Error(`this node already has ${subscriptions} subscriptions. Use another node.`);
        const conditions = parseQuery(query);
        if (own.has(keyOf(conditions))) throw new Error("already subscribed");
        const subscription = { id, query, conditions, send, end: () => remove([keyOf(conditions)]) };
        own.set(keyOf(conditions), subscription);
        this.all.add(subscription);
        return {};
      }),
      unsubscribe: method({ query: "text" }, ({ query = "" }) => unsubscribe([keyOf(parseQuery(query))])),
      unsubscribe_all: method({}, () => unsubscribe([...own.keys()])),
    };
    return { methods, close: () => remove([...own.keys()]) };
  }

  /** As in CometBFT, a subscriber either gets every event or is told that it has not. */
  private cancelAll({ from, to }: Gap): void {
    for (const { id, send, end } of this.all) {
      end();
      send(errorText(id, "server", `subscription was canceled (reason: the node skipped heights ${from} to ${to})`));
    }
  }

  private async publishAll(block: DecidedBlock): Promise<void> {
    if (this.all.size === 0) return;
    const { reader, shapes } = this.context;
    const [parent, stateHash] = [await reader.at(block.height - 1), await reader.stateAfter(block)];
    const height = String(block.height);
    this.publish("NewBlock", {}, () => ({
      ...shapes.block(block, parent),
      result_finalize_block: {
        tx_results: block.txs.map(() => txResult()),
        validator_updates: [],
        app_hash: stateHash && hexToBase64(stateHash),
      },
    }));
    this.publish("NewBlockHeader", {}, () => ({ header: shapes.header(block) }));
    this.publish("NewBlockEvents", {}, () => ({ height, events: null, num_txs: String(block.txs.length) }));
    for (const [index, tx] of block.txs.entries()) {
      const attributes = { "tx.hash": [block.txHashes[index] as string], "tx.height": [height] };
      this.publish("Tx", attributes, () => ({ TxResult: { height, index, tx: base64(tx), result: {} } }));
    }
  }

  private publish(event: string, attributes: Attributes, value: () => unknown): void {
    const events = { "tm.event": [event], ...attributes };
    let rest: string | undefined;
    for (const { id, query, conditions, send } of this.all) {
      if (!matches(conditions, events)) continue;
      rest ??= JSON.stringify({ data: { type: `tendermint/event/${event}`, value: value() }, events }).slice(1);
      send(resultText(id, `{"query":${JSON.stringify(query)},${rest}`));
    }
  }
}
