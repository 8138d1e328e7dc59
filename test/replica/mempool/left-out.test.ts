import { expect, test } from "vitest";
import { leftOutOf } from "../../../src/replica/mempool/left-out.js";
import { Bundle } from "../../../src/wire/bundle.js";
import { replicas } from "../../support/replicas.js";

/** Each word is a transaction: its lane, its bundle, and a star if it is taken. */
function judge(words) {
  const txs = words.split(" ").map((word) => ({ lane: word[0], id: word.slice(0, 2), taken: word.endsWith("*") }));
  const chosen = txs.filter(({ taken }) => taken);
  const { passedOver, spent, blocksLane } = leftOutOf({ txs, more: false }, chosen);
  return [passedOver.map(({ id }) => id).join(" "), spent.map(({ id }) => id).join(" "), blocksLane];
}

test.each([
  ["a1 a2* a3", ["a1", "a1", false]],
  ["a1 a2", ["a1 a2", "a1 a2", true]],
  ["a1* a2 b1*", ["", "", false]],
  ["a1 b1* a2", ["a1 a2", "a1 a2", true]],
  ["b1* a1 a2", ["", "", false]],
  ["a1 a1* a1", ["a1", "", false]],
])("of the offer %s, each lane is judged by itself", (words, expected) => {
  expect(judge(words)).toEqual(expected);
});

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
