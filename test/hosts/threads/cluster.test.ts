import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { deriveKeys, InputError, signTransaction, startCluster } from "../../../src/index.js";
import { scratch } from "../../support/cli.js";
import { JOURNAL, started } from "../../support/cluster.js";

test("a query sees a submit, through a crash and a restart, and events come in order", async () => {
  const cluster = await started();
  const heights = [];
  cluster.on("decided", ({ height }) => heights.push(height));
  expect(await cluster.submit("colour=blue")).toEqual({ height: 1 });
  await cluster.inject({ crash: 0 });
  await cluster.submit(Buffer.from("größe=a=b"));
  await cluster.inject({ restart: 0 });
  await cluster.inject({ crash: 1 });
  await cluster.submit("colour=red");
  expect(await Promise.all(["colour", "größe", "none"].map((key) => cluster.query(key)))).toEqual([
    "red",
    "a=b",
    undefined,
  ]);
  const result = await cluster.stop();
  expect(result).toMatchObject({ outcome: "ok", transactions: { submitted: 3, refused: 0, unfinished: 0 } });
  expect(heights).toEqual(heights.map((_, index) => index + 1));
  expect(heights.length).toBeGreaterThanOrEqual(3);
});

test("with emptyBlocks, every empty block is reported in order, though no client waits for it", async () => {
  const cluster = await started({ emptyBlocks: true });
  const blocks = [];
  cluster.on("decided", (block) => blocks.push(block));
  const { height } = await cluster.submit("colour=blue");
  await vi.waitUntil(() => blocks.at(-1)?.height > height + 20, 20_000);
  const { outcome, nodes } = await cluster.stop();
  expect(outcome).toBe("ok");
  const first = blocks[0].height;
  const last = Math.max(...nodes.map((node) => node.height));
  expect(blocks.map((block) => block.height)).toEqual(
    Array.from({ length: last - first + 1 }, (_, index) => first + index),
  );
  expect(blocks.filter(({ txCount }) => txCount > 0)).toMatchObject([{ height, txCount: 1 }]);
});

test("10,000 concurrent submits are each applied exactly once, with a node crashing midway", async () => {
  const cluster = await started({ app: JOURNAL, blockTxs: 500, stallTimeout: "60s" });
  // Half of them are repeats, which are transactions in their own right.
  const texts = Array.from({ length: 10_000 }, (_, index) => `tx ${index % 5000}`);
  const submits = texts.map((text) => cluster.submit(text));
  await submits[2000];
  await cluster.inject({ crash: 0 });
  const receipts = await Promise.all(submits);
  await cluster.inject({ restart: 0 });
  await cluster.inject({ crash: 5 });
  // With node 5 down, this needs node 0 to have caught up, and the coordinator has compared its state at each height.
  await cluster.submit("last");
  expect((await cluster.query()).toSorted()).toEqual([...texts, "last"].sort());
  expect(new Set(receipts.map(({ height }) => height)).size).toBeGreaterThanOrEqual(20);
  expect(await cluster.stop()).toMatchObject({ outcome: "ok", violation: null });
});

test("an idle cluster decides nothing, and answers the next submit without a timeout", async () => {
  const cluster = await started({
    timeoutPropose: "1h",
    timeoutPrecommit: "1h",
    repairInterval: "1h",
    stallTimeout: 50,
  });
  await sleep(500);
  expect(await cluster.submit("a=1")).toEqual({ height: 1 });
  await sleep(500);
  expect(await cluster.submit("a=2")).toEqual({ height: 2 });
  expect(await cluster.stop()).toMatchObject({
    outcome: "ok",
    signatures: { signed: expect.toSatisfy((count) => count <= 14) },
  });
});

test("bad calls reject with the reason, and the cluster carries on", async () => {
  const cluster = await started({ mempoolSize: 2 });
  await expect(cluster.submit("no equals sign")).rejects.toThrow("must have the form key=value");
  await expect(cluster.submit(7)).rejects.toThrow(InputError);
  await expect(cluster.submit(new Uint8Array(2 ** 20 + 1))).rejects.toThrow("over the limit");
  await expect(cluster.query(7)).rejects.toThrow(
    /node \d's application failed in query at height 0: a key is a string/,
  );
  await expect(cluster.query(() => {})).rejects.toThrow("could not be cloned");
  await expect(cluster.inject({ restart: 1 })).rejects.toThrow("node 1 is running");
  await expect(cluster.inject({ crash: 9 })).rejects.toThrow(InputError);
  await expect(cluster.inject({ crsh: 1 })).rejects.toThrow("Did you mean crash?");
  const [first, second, third] = await Promise.allSettled(["a=1", "b=2", "c=3"].map((tx) => cluster.submit(tx)));
  expect([first.status, second.status, third.reason.message]).toEqual([
    "fulfilled",
    "fulfilled",
    expect.stringContaining("mempool is full"),
  ]);
});

test("with signedTxs, only a well-signed transaction gets in, and the application sees its payload", async () => {
  const cluster = await started({ signedTxs: true });
  const tx = signTransaction("a=1", deriveKeys("user"));
  await expect(cluster.submit(tx.with(0, 98))).rejects.toThrow("signature is bad");
  await expect(cluster.submit("a=2")).rejects.toThrow("signature is bad");
  await cluster.submit(tx);
  expect(await cluster.query("a")).toBe("1");
});

test("stop rejects what cannot finish, and then refuses further calls", async () => {
  const cluster = await started();
  await cluster.inject({ crash: [0, 1] });
  const stuck = expect(cluster.submit("a=1")).rejects.toThrow(/stopped before this call finished.*nodes 0, 1 are down/);
  const result = await cluster.stop();
  await stuck;
  expect(result).toMatchObject({ outcome: "stalled", transactions: { unfinished: 1 } });
  expect(await cluster.stop()).toBe(result);
  await expect(cluster.query("a")).rejects.toThrow("has stopped");
});

test("a submit waits out a lost quorum, and even the loss of every node", async () => {
  const cluster = await started({ app: JOURNAL, stallTimeout: "60s" });
  await cluster.inject({ partition: [[0, 1, 2]] });
  const waiting = cluster.submit("once");
  await sleep(100);
  await cluster.inject({ crash: [0, 1, 2, 3, 4, 5] });
  await cluster.inject({ heal: true });
  await cluster.inject({ restart: [0, 1, 2, 3, 4, 5] });
  await waiting;
  expect(await cluster.query()).toEqual(["once"]);
});

test("an application is brought up to date from the store, and disposal or an abort stops the cluster", async () => {
  const dataDir = scratch();
  const first = await started({ app: JOURNAL, dataDir });
  await first.submit("one");
  await expect(first.submit("forbidden")).rejects.toThrow("that word is forbidden");
  await first[Symbol.asyncDispose]();

  const controller = new AbortController();
  const second = await started({ app: JOURNAL, dataDir, signal: controller.signal });
  expect(await second.query()).toEqual(["one"]);
  await second.submit("two");
  expect(await second.query()).toEqual(["one", "two"]);
  controller.abort();
  expect(await second.stop()).toMatchObject({ outcome: "interrupted" });
  await expect(startCluster({ dataDir })).rejects.toThrow(
    /does not reach the stored state at height 1. Use the app that made this chain/,
  );
});
