import { expect, test } from "vitest";
import { summaryText } from "../../../src/report/summary.js";
import { simulated } from "../../support/simulated.js";

test("a height that is decided as the warm-up ends belongs to the warm-up", async () => {
  const window = { delay: 50, warmup: 1000, duration: 1000 };
  expect(await simulated(window)).toMatchObject({ heights: 10, heightsPerSecond: 10 });
  expect(await simulated({ ...window, rate: 2000, blockTxs: 4000 })).toMatchObject({ txPerSecond: 2000, warnings: [] });
});

test("a single node's first height counts, though it takes no time", async () => {
  const result = await simulated({ nodes: 1, heights: 3 });
  expect(result).toMatchObject({ heights: 3, latencySamples: { blocks: 3 } });
});

test("a rate that the blocks cannot carry is reported with its cause", async () => {
  const result = await simulated({ rate: 5000, delay: 50, blockTxs: 100, duration: 3000 });
  expect(result).toMatchObject({ outcome: "ok", txPerSecond: 967, fullBlocks: 29 });
  expect(result.warnings).toEqual([expect.stringContaining("most blocks were full at blockTxs (100)")]);
  expect(summaryText(result)).toContain("full blocks 29 of 30, at 100 transactions");
});

test("an overload is refused, and no more is unfinished than the mempool holds", async () => {
  // The client hears of no decision in so short a run, so exactly one mempool of transactions is accepted.
  const { transactions, warnings } = await simulated({ rate: 1e7, delay: 5, duration: 30, mempoolSize: 500 });
  expect(transactions).toEqual({ submitted: 300_001, decided: 5, unfinished: 495, refused: 299_501 });
  expect(warnings).toContainEqual(expect.stringContaining("the mempool filled at mempoolSize (500)"));
});

test("a run that decides nothing says so, and shows no latency", async () => {
  const result = await simulated({ delay: 50, duration: 10, rate: 100 });
  expect(result).toMatchObject({ heights: 0, latencySamples: { blocks: 0, txs: 0 } });
  const text = summaryText(result);
  expect(text).toContain("no height in 10 ms");
  expect(text).toMatch(/ latency +not measured.*\n +tx latency +not measured/);
  expect(text).toContain("warning     no height was decided");
  expect(text).not.toContain("p50");
});

test("the summary says when tx/s counts filler, and only then", async () => {
  const summary = async (options) => summaryText(await simulated({ heights: 1, ...options }));
  expect(await summary({})).toContain("tx/s counts filler that each proposer makes and nobody reads");
  expect(await summary({ app: "kv" })).toContain("tx/s counts transactions that each proposer makes");
  expect(await summary({ rate: 100 })).not.toContain("tx/s counts");
  expect(await summary({ blockTxs: 0 })).not.toContain("tx/s counts");
});

test("the trace is of the height where a proposer equivocated, and names both blocks", async () => {
  const { heightTrace } = await simulated({ delay: 10, heights: 8, byzantine: { 5: "equivocate" } });
  const proposals = heightTrace.messages.filter(({ type, from }) => type === "proposal" && from === 5);
  expect(new Set(proposals.map(({ id }) => id)).size).toBe(2);
});

test("a run whose blocks all came from Byzantine proposers says why it has no latency", async () => {
  const result = await simulated({
    byzantine: { 1: "equivocate", 2: "equivocate", 3: "equivocate", 4: "equivocate" },
    allowUnsafe: true,
    delay: 10,
  });
  expect(result.heights).toBeGreaterThan(0);
  expect(summaryText(result)).toMatch(/ latency +not measured: a Byzantine proposer's blocks are not timed/);
});
