import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { deriveKeys, signTransaction } from "../../src/index.js";
import { scrape, watched } from "../support/dashboard.js";

const PATIENCE = { timeout: 60_000, interval: 100 };
const expectMetrics = (url, expected) => expect.poll(() => scrape(url), PATIENCE).toMatchObject(expected);

/** Every node's metrics, once they have stood still for half a second. */
async function settled(rpc) {
  const before = await Promise.all(rpc.map(scrape));
  await setTimeout(500);
  const after = await Promise.all(rpc.map(scrape));
  return isDeepStrictEqual(before, after) ? after : settled(rpc);
}

test("each node reports its own state, under CometBFT's names", async () => {
  const { cluster, rpc } = await watched({ powers: [2, 1, 1, 1, 1, 1] });
  await cluster.submit("a=1", { node: 5 });
  await cluster.inject({ partition: [[5]] });
  await cluster.submit("b=1");
  const [{ height }] = await Promise.all(["c=1", "d=1"].map((tx) => cluster.submit(tx)));
  await expectMetrics(rpc[0], {
    cometbft_consensus_latest_block_height: height,
    cometbft_consensus_height: height + 1,
    cometbft_consensus_rounds: 0,
    cometbft_consensus_num_txs: 2,
    cometbft_consensus_total_txs: 4,
    cometbft_consensus_block_interval_seconds_count: height - 1,
    cometbft_consensus_validators: 6,
    cometbft_consensus_validators_power: 7,
    cometbft_consensus_validator_power: 2,
    cometbft_mempool_size: 0,
    cometbft_p2p_peers: 4,
  });
  await expectMetrics(rpc[5], {
    cometbft_consensus_total_txs: 1,
    cometbft_mempool_size: 3,
    cometbft_mempool_size_bytes: 9,
    cometbft_p2p_peers: 0,
  });
});

test("a paused node is still scraped, without what only it can say", async () => {
  const { cluster, rpc } = await watched();
  await cluster.inject({ pause: 1, for: "10min" });
  await expect.poll(() => scrape(rpc[1]), PATIENCE).not.toHaveProperty("cometbft_mempool_size");
  expect(await scrape(rpc[1])).toMatchObject({ cometbft_consensus_height: 1 });
});

test.each(["pool", "inline", "shared"])("signature work is put down to its node, in %s mode", async (verify) => {
  const { cluster, rpc } = await watched({
    verify,
    poolSize: 2,
    signedTxs: true,
    faults: [{ at: 0, partition: [[5]] }],
  });
  const keys = deriveKeys("client");
  await Promise.all(Array.from({ length: 50 }, (_, index) => cluster.submit(signTransaction(`a=${index}`, keys))));
  const { height } = await cluster.submit(signTransaction("a=last", keys));
  for (const url of rpc.slice(0, 5)) await expectMetrics(url, { cometbft_consensus_latest_block_height: height });
  const nodes = await settled(rpc);
  const verified = nodes.map((metrics) => metrics.fast_tendermint_signatures_verified_total);
  const { signatures } = await cluster.stop();

  // Node 5 shares its pool thread with others, but has heard nothing.
  expect(verified[5]).toBe(0);
  expect(verified.reduce((a, b) => a + b)).toBe(signatures.verified);
  if (verify === "shared") return;
  for (const metrics of nodes.slice(0, 5)) {
    expect(metrics.fast_tendermint_signatures_verified_total).toBeGreaterThan(51);
    expect(metrics.fast_tendermint_verify_seconds_total).toBeGreaterThan(0);
    expect(metrics.fast_tendermint_signatures_made_total).toBeGreaterThanOrEqual(height);
    expect(metrics.fast_tendermint_sign_seconds_total).toBeGreaterThan(0);
  }
});
