import { expect, test } from "vitest";
import { modelled } from "../../../src/hosts/simulator/modelled.js";
import { nonceOf } from "../../../src/replica/mempool/exactly-once.js";
import { Block, encodeBlock } from "../../../src/wire/block.js";
import { Bundle } from "../../../src/wire/bundle.js";
import { replicas } from "../../support/replicas.js";

const CHECKED = { check: (tx) => !String(tx).startsWith("bad") || "it is bad" };
const textsOf = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix} ${index}`);

let nonces = 0;
const bundleOf = (texts, epoch = 0, nonce = (++nonces).toString(16).padStart(32, "0")) =>
  Bundle.create(
    nonce,
    epoch,
    texts.map((text) => Buffer.from(text)),
  ).bytes;
/** Node 5 sends these to every other node. */
const passOn = (net, bundles) => net.send(5, [0, 1, 2, 3, 4], { type: "txs", from: 5, bundles, withdrawals: [] });

test.each([
  ["synchronous", CHECKED],
  ["asynchronous", { check: async (tx) => CHECKED.check(tx) }],
])("with a %s check, what each node is given is applied once everywhere, in its order", async (_, methods) => {
  const net = await replicas(methods);
  const verdicts = await Promise.all([net.submit(0, "a", "bad", "b"), net.submit(0, "c"), net.submit(4, "a")]);
  expect(verdicts).toEqual([[undefined, "it is bad", undefined], [undefined], [undefined]]);
  await net.runFor(500);
  const [{ applied, position }] = net.nodes;
  expect(applied.toSorted()).toEqual(["a", "a", "b", "c"]);
  expect(applied.indexOf("b")).toBeLessThan(applied.indexOf("c"));
  expect(net.nodes.map((node) => node.applied)).toEqual(Array(6).fill(applied));
  expect(position.height).toBeLessThanOrEqual(4);
  expect(net.nodes[2].replica.waitingTxs(10)).toEqual({ txs: [], count: 0, bytes: 0 });
});

test("a transaction is decided although its node crashes once a single peer has it", async () => {
  const net = await replicas();
  net.loses = (_from, to, { type }) => type === "txs" && to !== 4;
  net.submit(0, "a");
  net.crash(0);
  await net.runFor(2000);
  expect(net.nodes.slice(1).map(({ applied }) => applied)).toEqual(Array(5).fill(["a"]));
});

test("a node whose proposals are all lost sends its transactions again until a peer has them", async () => {
  const net = await replicas();
  let lost = 0;
  net.loses = (from, _to, { type }) => from === 0 && (type === "proposal" || (type === "txs" && ++lost <= 10));
  net.submit(0, "a");
  expect(net.nodes[0].replica.waitingTxs(10)).toEqual({ txs: [Buffer.from("a")], count: 1, bytes: 1 });
  await net.runFor(3000);
  expect(net.nodes[3].applied).toEqual(["a"]);
});

test("the pause before transactions are sent again follows a repair interval that has adapted", async () => {
  const timing = { timeoutPropose: 60, timeoutPrecommit: 20, repairInterval: 30 };
  const net = await replicas({}, { timing });
  timing.repairInterval = 500;
  let sent = 0;
  net.loses = (_from, to, { type }) => {
    if (type === "txs" && to === 1) sent++;
    return true;
  };
  net.submit(0, "a");
  await net.runFor(1900);
  expect(sent).toBe(1);
  await net.runFor(200);
  expect(sent).toBe(2);
});

test("a node refuses what its mempool has no room for, and reports what is passed over for too long", async () => {
  const net = await replicas({ getValue: (txs) => txs.filter((tx) => String(tx) !== "never") }, { mempoolSize: 2 });
  expect(net.submit(2, "never", "a", "b")).toEqual([undefined, undefined, expect.stringContaining("mempool is full")]);
  // It takes eleven of node 2's turns, which are under a second apart.
  await net.runFor(9000);
  expect(net.nodes[2]).toMatchObject({ applied: ["a"], refused: [expect.stringMatching(/^never: .*txTimeout/)] });
  expect(net.submit(2, "c", "d")).toEqual([undefined, undefined]);
});

test("a peer that floods the mempools gets its share of each block, and no more", async () => {
  const net = await replicas();
  passOn(
    net,
    Array.from({ length: 256 }, () => bundleOf(textsOf("flood", 32))),
  );
  await net.runFor(20);
  net.submit(0, "mine");
  await net.runFor(50);
  expect(net.nodes[3].applied).toContain("mine");
  expect(net.nodes[3].replica.waitingTxs(0).count).toBeGreaterThan(7000);
});

test("a peer's transactions that fail their check cost a bounded number of checks, and reach no block", async () => {
  let checks = 0;
  const net = await replicas({ check: (tx) => ++checks && CHECKED.check(tx) });
  passOn(net, [bundleOf(["bad", "good"])]);
  for (let frame = 0; frame < 20; frame++)
    passOn(
      net,
      Array.from({ length: 256 }, () => bundleOf(textsOf("bad", 32))),
    );
  await net.runFor(1000);
  expect(net.nodes[0].applied).toEqual(["good"]);
  expect(checks).toBeLessThan(5 * 3000);
});

test("a peer that passes on another's bundle as its own gets it applied once, and spoils no block", async () => {
  const net = await replicas();
  const copied = [];
  net.loses = (from, _to, { type, bundles }) => void (from === 0 && type === "txs" && copied.push(...bundles));
  net.submit(0, "a");
  passOn(net, copied);
  await net.runFor(30);
  expect(net.nodes.map(({ applied }) => applied)).toEqual(Array(6).fill(["a"]));
});

test.each([
  ["of an epoch that is far off", {}, 2 ** 40, 10],
  ["that the application always passes over", { getValue: () => [] }, 0, 22],
  ["that spoils any block", { validate: ({ txCount }) => txCount === 0 }, 0, 10],
])("a peer's bundle %s is dropped in the end, and the chain comes to rest", async (_, methods, epoch, turns) => {
  const net = await replicas(methods);
  passOn(net, [bundleOf(["a"], epoch)]);
  await net.runFor(turns * 800);
  const { height } = net.nodes[0].position;
  await net.runFor(3000);
  expect(net.nodes[0]).toMatchObject({ applied: [], position: { height } });
  expect(height).toBeLessThan(6 * turns);
});

const framesOf = (text, epoch) => Array.from({ length: 256 }, () => bundleOf(Array(32).fill(text), epoch));

test.each([0, 2 ** 40])("a peer's slow checks take a sixth of a node's time, in epoch %d", async (epoch) => {
  let checks = 0;
  const net = await replicas({ check: () => void (++checks && net.nodes[0].clock.charge(2)) });
  net.loses = (_from, to) => to !== 0;
  passOn(net, framesOf("slow", epoch));
  await net.runFor(12_000);
  // The burst, a sixth of the time, and the batch that overdraws the budget.
  expect(2 * checks).toBeLessThanOrEqual(250 + 2000 + 2 * 128);
  expect(2 * checks).toBeGreaterThan(1500);
});

test.each(["flood", "spoil"])(
  "a peer that sends full bundles to %s blocks leaves the other lane its share",
  async (text) => {
    const net = await replicas({ validate: ({ txs }) => txs.every((tx) => String(tx) !== "spoil") }, { blockTxs: 128 });
    passOn(net, framesOf(text));
    await net.runFor(1000);
    const { applied, position } = net.nodes[1];
    const [before, firstHeight] = [applied.length, position.height];
    passOn(net, framesOf(text));
    for (const mine of textsOf("mine", 640)) net.submit(0, mine);
    while (applied.slice(before).filter((tx) => tx.startsWith("mine")).length < 640) await net.runFor(10);
    // The shares are equal to within one bundle, and a few heights pass before the transactions arrive.
    expect(position.height - firstHeight).toBeLessThanOrEqual(640 / ((128 - 32) / 2) + 4);
  },
);

test("a peer cannot pad a block with members that are closed, or take more than its share of the bytes", async () => {
  const sizes = [];
  const net = await replicas();
  net.loses = (_from, _to, { type, block }) => void (type === "proposal" && sizes.push(block?.length ?? 0));
  const padded = (bytes) => Bundle.parse(bundleOf([`${bytes}`, "x".repeat(bytes)])).relabelled(0, 1).bytes;
  passOn(net, [padded(3e6)]);
  passOn(
    net,
    Array.from({ length: 50 }, () => padded(6e4)),
  );
  await net.runFor(500);
  expect(net.nodes[0].applied).toEqual(Array(50).fill("60000"));
  expect(Math.max(...sizes)).toBeLessThan(2 ** 22 / 6 + 2 ** 16);
});

test("a peer's waiting bundle keeps no more memory than its own", async () => {
  const net = await replicas();
  passOn(net, [bundleOf(["a"])]);
  await net.runFor(6);
  const [tx] = net.nodes[3].replica.waitingTxs(1).txs;
  expect(tx.buffer.byteLength).toBe(bundleOf(["a"]).length);
});

test.each([0, 1, 2, 3, 4])("node %d keeps a bundle of an epoch that it has yet to reach", async (lagging) => {
  const net = await replicas();
  net.loses = (from, to) => from === lagging || to === lagging;
  net.submit(5, "first");
  await net.runFor(400);
  net.loses = (_from, to, { type }) => type === "txs" && to !== lagging;
  net.submit(5, "second");
  net.crash(5);
  await net.runFor(5000);
  expect(net.nodes[lagging].applied).toEqual(["first", "second"]);
});

test("a peer that sends a client's bundles back out of order gets none of them refused", async () => {
  // Like a ledger, it takes numbered transactions only in their order.
  const nextAt = new Map([[1, 0]]);
  const inOrder = {
    getValue(txs, height) {
      let next = nextAt.get(height);
      return txs.filter((tx) => Number(String(tx)) === next && ++next);
    },
    validate: ({ txs, height }) => void nextAt.set(height + 1, nextAt.get(height) + txs.length),
  };
  const net = await replicas(inOrder, { blockTxs: 100, mempoolSize: 50_000, txTimeoutMs: 5000 });
  const sent = [];
  net.loses = (from, to, { type, bundles }) => void (from === 0 && to === 5 && type === "txs" && sent.push(...bundles));
  const numbers = Array.from({ length: 3000 }, (_, index) => `${index}`);
  net.submit(0, ...numbers);
  await net.runFor(5);
  passOn(
    net,
    sent.slice(0, 256).map((_, index) => sent[(index * 7919) % sent.length]),
  );
  await net.runFor(7500);
  expect(net.nodes[0]).toMatchObject({ applied: numbers, refused: [] });
});

/** Six replicas, and the round in which each height was decided. */
async function withRounds(methods) {
  const rounds = [];
  const decided = ({ height, round }) => rounds.splice(height - 1, 1, round);
  const observer = new Proxy({}, { get: (_, name) => (name === "decided" ? decided : () => {}) });
  return { net: await replicas(methods, { observer }), rounds };
}

test("a bundle whose nonce is another bundle's label is not taken for withdrawn, and spoils no block", async () => {
  const { net, rounds } = await withRounds({});
  const first = bundleOf(["a"]);
  passOn(net, [first, bundleOf(["b"], 1, modelled.hash(first).slice(0, 32))]);
  await net.runFor(1000);
  expect(net.nodes[0].applied).toEqual(["a", "b"]);
  expect(Math.max(...rounds)).toBe(0);
});

test("a peer that withdraws each spoiler once it has done its harm fails one round of each proposer", async () => {
  const { net, rounds } = await withRounds({ validate: ({ txs }) => txs.every((tx) => String(tx) !== "spoil") });
  const secrets = new Map();
  const sendTo = (node, bundles, withdrawals) => net.send(5, [node], { type: "txs", from: 5, bundles, withdrawals });
  function afterProposal(from, { height, round }) {
    if (round === 0 && secrets.has(from)) sendTo(from, [], [secrets.get(from)]);
    const next = (height + 1) % 6;
    if (next === 5 || (round === 0 && secrets.delete(from))) return;
    secrets.set(next, Buffer.from(String(++nonces).padStart(16)));
    sendTo(next, [bundleOf(["spoil"], 0, nonceOf(secrets.get(next), modelled.hash))], []);
  }
  net.loses = (from, to, message) => {
    if (message.type === "proposal" && to === 5) net.nodes[5].clock.after(5, () => afterProposal(from, message));
    return false;
  };
  for (let ms = 0; ms < 2000; ms += 5) {
    net.submit(0, "mine");
    await net.runFor(5);
  }
  const failed = rounds.filter((round) => round > 0).length;
  expect(failed).toBeGreaterThan(0);
  expect(failed).toBeLessThanOrEqual(5);
});

test("a transaction on which getValue fails makes its proposer validate first for a while", async () => {
  const getValue = (txs) => (txs.some((tx) => String(tx) === "spoil") ? txs.fail() : txs);
  const { net, rounds } = await withRounds({ getValue });
  for (let ms = 0; ms < 2000; ms += 5) {
    // Only the last spoiler is ever waiting, and only for a moment, so no later round meets it.
    const secret = Buffer.from(String(++nonces).padStart(16));
    const bundles = [bundleOf(["spoil"], 0, nonceOf(secret, modelled.hash))];
    const proposer = [(net.nodes[0].position.height + 1) % 6];
    net.send(5, proposer, { type: "txs", from: 5, bundles, withdrawals: [] });
    net.nodes[5].clock.after(20, () =>
      net.send(5, proposer, { type: "txs", from: 5, bundles: [], withdrawals: [secret] }),
    );
    net.submit(0, "mine");
    await net.runFor(5);
  }
  const failed = rounds.reduce((sum, round) => sum + round, 0);
  expect(failed).toBeGreaterThan(0);
  expect(failed).toBeLessThanOrEqual(6);
});

test.each(["with", "without"])(
  "a proposer that copies a client's numbered transactions gets no others refused, %s getValue",
  async (kind) => {
    const nextAt = new Map([[1, 0]]);
    const inOrder = (txs, height) => {
      let next = nextAt.get(height);
      return txs.filter((tx) => Number(String(tx)) === next && ++next);
    };
    const methods = {
      check: (tx) => Number(String(tx)) >= Math.max(...nextAt.values()) || "stale",
      validate: ({ txs, height }) => inOrder(txs, height).length === txs.length,
      ...(kind === "with" && { getValue: inOrder }),
    };
    const decided = ({ height, txCount }) => nextAt.set(height + 1, nextAt.get(height) + txCount);
    const observer = new Proxy({}, { get: (_, name) => (name === "decided" ? decided : () => {}) });
    const copied = new Set();
    function editBlock(bytes) {
      const block = Block.parse(bytes);
      if (block.proposer !== 5) return bytes;
      for (const tx of block.txs()) copied.add(String(tx));
      return encodeBlock(block, block.txs());
    }
    const net = await replicas(methods, { blockTxs: 100, mempoolSize: 50_000, observer, editBlock });
    const numbers = Array.from({ length: 3000 }, (_, index) => `${index}`);
    net.submit(0, ...numbers);
    await net.runFor(3000);
    expect(copied.size).toBeGreaterThan(200);
    expect(net.nodes[0].applied).toEqual(numbers);
    expect(net.nodes[0].refused.toSorted()).toEqual([...copied].map((tx) => `${tx}: stale`).sort());
  },
);

test("a bundle of a far epoch is not shown as waiting, so it cannot pass for a client's transaction", async () => {
  const net = await replicas();
  passOn(net, [bundleOf(["a"], 2 ** 40)]);
  await net.runFor(6);
  expect(net.nodes[0].replica.waitingTxs(1).count).toBe(0);
});

test("a peer that makes one node's blocks too slow does not cut that node's clients off", async () => {
  const net = await replicas();
  const isSlow = (message) => message.block?.includes("slow");
  net.loses = (from, _to, message) => from === 0 && (message.type === "txs" || isSlow(message));
  net.send(5, [0], { type: "txs", from: 5, bundles: [bundleOf(["slow"])], withdrawals: [] });
  net.submit(0, "mine");
  await net.runFor(3000);
  expect(net.nodes[3].applied).toEqual(["mine"]);
});

test("a peer's spoiler does not halt an application that refuses empty blocks", async () => {
  const net = await replicas({ validate: ({ txs }) => txs.length > 0 && txs.every((tx) => String(tx) !== "spoil") });
  passOn(net, [bundleOf(["spoil"])]);
  await net.runFor(6);
  net.submit(0, "mine");
  await net.runFor(5000);
  expect(net.nodes[3].applied).toEqual(["mine"]);
});
