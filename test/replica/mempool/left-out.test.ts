import { expect, test } from "vitest";
import { modelled } from "../../../src/hosts/simulator/modelled.js";
import { RecentLabels, WINDOW } from "../../../src/replica/mempool/exactly-once.js";
import { leftOutOf } from "../../../src/replica/mempool/left-out.js";
import { Mempool } from "../../../src/replica/mempool/mempool.js";
import { Bundle } from "../../../src/wire/bundle.js";
import { replicas } from "../../support/replicas.js";

/** Each word is a transaction: its bundle, and a star if it is taken. */
function judge(words, more) {
  const txs = words.split(" ").map((word) => ({ id: word[0], taken: word.endsWith("*") }));
  const chosen = txs.filter(({ taken }) => taken);
  const { passedOver, spent } = leftOutOf({ txs, more }, chosen);
  return [passedOver, spent].map((some) => some.map(({ id }) => id).join(" "));
}

test.each([
  ["a b* c", false, ["a", "a"]],
  ["a b", false, ["a b", "a b"]],
  ["a b", true, ["a b", "a"]],
  ["a* b", false, ["", ""]],
  ["a a* a", false, ["a", ""]],
])(
  "of the offer %s, with more behind it: %s, those passed over and sent to the back are %j",
  (words, more, expected) => {
    expect(judge(words, more)).toEqual(expected);
  },
);

const isPeers = (tx) => String(tx).startsWith("x");
const fromPeer = (serial, texts) => ({
  type: "txs",
  from: 5,
  bundles: [
    Bundle.create(
      serial.toString(16).padStart(32, "0"),
      0,
      texts.map((text) => Buffer.from(text)),
    ).bytes,
  ],
  withdrawals: [],
});

test.each([false, true])(
  "a peer's steady drip keeps no blocked lane from moving, with pipeline %s",
  async (pipeline) => {
    const numbered = (node) => node.applied.filter((tx) => !isPeers(tx));
    const inOrder = (node) => ({
      getValue(txs) {
        let next = numbered(node).length;
        return txs.filter((tx) => isPeers(tx) || (Number(String(tx)) === next && ++next));
      },
    });
    const net = await replicas(inOrder, { pipeline, blockTxs: 100, txTimeoutMs: 60_000 });
    for (let ms = 0; ms < 1500; ms += 5) {
      net.send(5, [0, 1, 2, 3, 4], fromPeer(ms, ["x"]));
      if (ms === 100) net.submit(0, ...Array.from({ length: 500 }, (_, index) => `${index + 1}`), "0");
      await net.runFor(5);
    }
    expect(numbered(net.nodes[0])[0]).toBe("0");
  },
);

test("a peer whose transactions conflict with one another is left out, and so costs few validations", async () => {
  let invalid = 0;
  const validate = ({ txs }) => new Set(txs.map(String)).size === txs.length || !++invalid;
  const net = await replicas({ validate });
  for (let serial = 0; serial < 200; serial++) net.send(5, [0], fromPeer(serial, [`x${serial}`, `x${serial}`]));
  for (let ms = 0; ms < 2000; ms += 5) {
    net.submit(1, `mine ${ms}`);
    await net.runFor(5);
  }
  expect(invalid).toBeGreaterThan(0);
  expect(invalid).toBeLessThan(20);
});

test.each([false, true])(
  "a peer that uses up getValue's budget gets nothing refused, with pipeline %s",
  async (pipeline) => {
    const numbered = (node) => node.applied.filter((tx) => !isPeers(tx));
    const costOf = (text) => ({ "x big": 999, "x tiny": 1 })[text] ?? 10;
    const greedy = (node) => ({
      check: (tx) => isPeers(tx) || Number(String(tx)) >= numbered(node).length || "stale",
      validate: ({ txs }) =>
        txs.filter((tx) => !isPeers(tx)).every((tx, index) => Number(String(tx)) === numbered(node).length + index),
      getValue(txs) {
        let [next, left] = [numbered(node).length, 1000];
        return txs
          .map((tx) => [tx, String(tx)])
          .flatMap(([tx, text]) => {
            if (costOf(text) > left || !(isPeers(tx) || Number(text) === next)) return [];
            left -= costOf(text);
            if (!isPeers(tx)) next++;
            return [tx];
          });
      },
    });
    const net = await replicas(greedy, { pipeline, blockTxs: 100, txTimeoutMs: 1000 });
    const numbers = Array.from({ length: 700 }, (_, index) => `${index}`);
    // A stale bundle at the front leaves the budget to the peer, even when the client's lane comes first.
    net.submit(0, ...numbers.slice(0, 7));
    net.submit(0, ...numbers.slice(0, 7));
    net.submit(0, ...numbers.slice(7));
    for (let serial = 0; serial < 900; serial++) net.send(5, [0, 1, 2, 3, 4], fromPeer(serial, ["x big", "x tiny"]));
    await net.runFor(3000);
    expect(numbered(net.nodes[0])).toEqual(numbers);
    expect(net.nodes[0].refused.toSorted()).toEqual(numbers.slice(0, 7).map((tx) => `${tx}: stale`));
  },
);

test("a client's transactions are not blamed for a block that a peer's have made too costly", async () => {
  const numbered = (node) => node.applied.filter((tx) => !isPeers(tx));
  const withBudget = (node) => ({
    validate: ({ txs }) =>
      txs.reduce((cost, tx) => cost + (isPeers(tx) ? 990 : 10), 0) <= 1000 &&
      txs.filter((tx) => !isPeers(tx)).every((tx, index) => Number(String(tx)) === numbered(node).length + index),
  });
  const blamed = [];
  const passedOver = (_, fault) => fault && blamed.push(fault);
  const observer = new Proxy({}, { get: (_, name) => (name === "passedOver" ? passedOver : () => {}) });
  const net = await replicas(withBudget, { observer });
  const numbers = Array.from({ length: 20 }, (_, index) => `${index}`);
  net.loses = (from, _to, { type }) => from === 0 && type === "txs";
  net.send(5, [0], fromPeer(0, ["x"]));
  await net.runFor(6);
  for (const number of numbers) net.submit(0, number);
  await net.runFor(2000);
  expect([numbered(net.nodes[0]), blamed]).toEqual([numbers, []]);
});

test("two peers that fill their lanes in turn cannot keep a client's from coming first", () => {
  const { hash } = modelled;
  const labels = new RecentLabels();
  const mempool = new Mempool({ labels, hash, nodes: 11, mempoolSize: 1000, txTimeoutMs: 1000, now: () => 0 });
  const bundleOf = (serial, texts) => Bundle.parse(fromPeer(serial, texts).bundles[0]);
  mempool.wanted(9, "00", bundleOf(0, ["x"]));
  mempool.add({ bundles: [bundleOf(1, ["mine"])], withdrawals: [] });
  const leaders = [9, 10, 9, 10].map((peer, turn) => {
    const bundle = bundleOf(turn + 2, Array(32).fill("x"));
    const id = hash(bundle.bytes);
    mempool.addBundle(peer, id, bundle, 0);
    const offer = mempool.offer(32);
    mempool.tookTurn(offer.txs[0].lane);
    const settlement = { applied: [{ id, members: bundle.open }], withdrawn: [] };
    labels.record(settlement);
    mempool.settle(settlement);
    return offer.txs[0].lane.isTrusted;
  });
  expect(leaders).toContain(true);
});

function mempoolAt(now) {
  const labels = new RecentLabels();
  const mempool = new Mempool({ labels, hash: modelled.hash, nodes: 6, mempoolSize: 10_000, txTimeoutMs: 1000, now });
  const add = (source, serial) => {
    const bundle = Bundle.parse(fromPeer(serial, ["x"]).bundles[0]);
    mempool.addBundle(source, modelled.hash(bundle.bytes), bundle, 0);
  };
  return { labels, mempool, add };
}

test("rounds that a faulty proposer wastes do not get a peer's transaction dropped", () => {
  let passOvers = 0;
  const { mempool, add } = mempoolAt(() => passOvers * 73_000);
  add(5, 1);
  for (; mempool.state !== "empty"; passOvers++) {
    const offer = mempool.offer(10);
    mempool.passOver(offer, leftOutOf(offer, []), true);
  }
  expect(passOvers).toBe(21);
});

test.each([
  [5, 4096],
  ["local", 5000],
])("when 5,000 bundles of source %s expire at once, the first %i are renewed", (source, renewed) => {
  const { labels, mempool, add } = mempoolAt(() => 0);
  for (let serial = 0; serial < 5000; serial++) add(source, serial);
  const { nonce } = mempool.offer(1).txs[0].bundle;
  labels.count = WINDOW;
  mempool.settle({ applied: [{ id: "another", members: 1 }], withdrawn: [] });
  expect(mempool.waitingTxs(0).count).toBe(renewed);
  expect(mempool.offer(1).txs[0].bundle).toMatchObject({ nonce, epoch: WINDOW });
});
