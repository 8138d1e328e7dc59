import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Endpoint } from "./endpoint.js";
import type { NodeView } from "./node-view.js";
import { addressOf, chainNameOf } from "./rpc/shapes.js";

/** A scrape does not wait longer for a node that is paused or busy. It leaves out what only the node can say. */
const PATIENCE_MS = 1000;
/** From a millisecond to ten seconds. Blocks come far quicker than CometBFT's buckets could show. */
const INTERVAL_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
/** How much longer an interval may be by the headers than this node has seen it to be. */
const INTERVAL_SLACK_MS = 60_000;

export interface SignatureWork {
  readonly signed: number;
  readonly signMs: number;
  readonly verified: number;
  readonly verifyMs: number;
  readonly rejected: number;
}

export interface AppliedBlock {
  readonly height: number;
  readonly txCount: number;
  /** The time in its header. */
  readonly proposedMs: number;
}

/** What a host knows of a node besides its view. */
export interface MetricsSource {
  signatures(): SignatureWork;
  /** Resolves once every block that the node has applied so far has been given to `applied`. */
  catchUp(): Promise<void>;
}

/** One node's Prometheus metrics. Those named `cometbft_` mean what they do in CometBFT. docs/dashboard.md lists them. */
export class NodeMetrics {
  private readonly registry = new Registry();
  private readonly numTxs = this.gauge("consensus_num_txs", "Transactions in the latest block.");
  private readonly totalTxs = this.gauge("consensus_total_txs", "Transactions applied since the server started.");
  private readonly blockInterval = new Histogram({
    name: "cometbft_consensus_block_interval_seconds",
    help: "Time between a block and the one before it, by their headers.",
    buckets: INTERVAL_BUCKETS,
    registers: [this.registry],
  });
  private readonly mempoolSize = this.gauge("mempool_size", "Transactions that wait in the mempool.");
  private readonly mempoolBytes = this.gauge("mempool_size_bytes", "Bytes of the transactions in the mempool.");
  private readonly peers = this.gauge("p2p_peers", "Peers that the node can reach.");
  private lastBlock: AppliedBlock | undefined;
  private lastAppliedMs = 0;

  constructor(
    private readonly node: NodeView,
    private readonly source: MetricsSource,
  ) {
    this.registry.setDefaultLabels({ chain_id: chainNameOf(node.chain.chainId) });
    this.addConsensus();
    this.addSignatures();
  }

  serve({ routes }: Endpoint): void {
    routes.get("/metrics", async (_, response) => {
      response.setHeader("Content-Type", this.registry.contentType).end(await this.scrape());
    });
  }

  applied(block: AppliedBlock): void {
    const { lastBlock } = this;
    this.numTxs.set(block.txCount);
    this.totalTxs.inc(block.txCount);
    // A faulty proposer can put any time in its block.
    const intervalMs = lastBlock?.height === block.height - 1 ? block.proposedMs - lastBlock.proposedMs : Number.NaN;
    const mostMs = performance.now() - this.lastAppliedMs + INTERVAL_SLACK_MS;
    if (intervalMs >= 0 && intervalMs <= mostMs) this.blockInterval.observe(intervalMs / 1000);
    this.lastBlock = block;
    this.lastAppliedMs = performance.now();
  }

  private async scrape(): Promise<string> {
    const { node, source } = this;
    const [waiting, peers] = await Promise.all([inTime(node.waitingTxs(0)), node.peers(), source.catchUp()]);
    this.peers.set(peers.length);
    if (waiting) {
      this.mempoolSize.set(waiting.count);
      this.mempoolBytes.set(waiting.bytes);
    } else for (const gauge of [this.mempoolSize, this.mempoolBytes]) gauge.remove();
    return this.registry.metrics();
  }

  private addConsensus(): void {
    const { node } = this;
    const { powers, publicKeys } = node.chain;
    this.gauge("consensus_height", "The height that the node is working on.", () => node.position.height);
    this.gauge("consensus_rounds", "The round that the node is in.", () => node.position.round);
    this.gauge("consensus_latest_block_height", "The latest height that the node has applied.", () => node.height);
    this.gauge("consensus_validators", "Number of validators.").set(powers.length);
    this.gauge("consensus_validators_power", "Total power of the validators.").set(powers.reduce((a, b) => a + b));
    new Gauge({
      name: "cometbft_consensus_validator_power",
      help: "Power of this validator.",
      labelNames: ["validator_address"],
      registers: [this.registry],
    }).set({ validator_address: addressOf(publicKeys[node.id] ?? new Uint8Array()) }, powers[node.id] ?? 0);
  }

  private addSignatures(): void {
    const counter = (name: string, help: string, read: (work: SignatureWork) => number) => {
      const metric: Counter = new Counter({
        name: `fast_tendermint_${name}_total`,
        help,
        registers: [this.registry],
        // The total is kept elsewhere, and a counter can only be added to.
        collect: () => {
          metric.reset();
          metric.inc(read(this.source.signatures()));
        },
      });
    };
    counter("signatures_made", "Signatures that the node has made.", ({ signed }) => signed);
    counter("signatures_verified", "Signatures that were checked for the node.", ({ verified }) => verified);
    counter("signatures_rejected", "Checked signatures that were bad.", ({ rejected }) => rejected);
    counter("sign_seconds", "Time that making the signatures took.", ({ signMs }) => signMs / 1000);
    counter("verify_seconds", "Time that checking the signatures took.", ({ verifyMs }) => verifyMs / 1000);
  }

  private gauge(name: string, help: string, read?: () => number): Gauge {
    const gauge: Gauge = new Gauge({
      name: `cometbft_${name}`,
      help,
      registers: [this.registry],
      ...(read && { collect: () => gauge.set(read()) }),
    });
    return gauge;
  }
}

/** Resolves with `undefined` if the answer is late, or does not come. */
function inTime<T>(answer: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, undefined);
    answer.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
  });
}
