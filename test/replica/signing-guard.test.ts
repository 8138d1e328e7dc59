import { expect, test } from "vitest";
import { MemoryStore } from "../../src/store/memory.js";
import { replicas } from "../support/replicas.js";

/** Six guarded replicas, and what each has signed. */
async function guarded(signsFrom = 0) {
  const net = await replicas({}, { signsFrom });
  const signed = [];
  net.loses = (from, _, message) => void ("signature" in message && message.from === from && signed.push(message));
  const heightsSignedBy = (node) => [
    ...new Set(signed.filter(({ from }) => from === node).map(({ height }) => height)),
  ];
  return { net, signed, heightsSignedBy };
}

async function decide(net, blocks) {
  for (let block = 0; block < blocks; block++) {
    net.submit(0, `tx ${block}`);
    await net.runFor(2000);
  }
}

test("a guarded node signs nothing until it knows where its peers are, and then goes on at once", async () => {
  const { net, signed } = await guarded();
  await decide(net, 1);
  expect(signed).toEqual([]);
  for (const { replica } of net.nodes) replica.peersAreAt(1);
  await net.runFor(20);
  expect(net.nodes.map(({ applied }) => applied)).toEqual(Array(6).fill(["tx 0"]));
});

test("below its peers' height a node only follows, and from there on it votes", async () => {
  const { net, heightsSignedBy } = await guarded();
  for (const [node, { replica }] of net.nodes.entries()) replica.peersAreAt(node === 5 ? 4 : 1);
  await decide(net, 5);
  expect(net.nodes[5].applied).toHaveLength(5);
  expect(heightsSignedBy(5)).toEqual([4, 5]);
});

test.each([
  { signsFrom: 0, stops: true },
  { signsFrom: 2, stops: false },
])("its own vote in a certificate, which it does not remember: %j", async ({ signsFrom, stops }) => {
  const store = new MemoryStore(2 ** 20);
  const before = await replicas({}, {});
  before.loses = (_from, _to, message) => void (message.type === "commits" && store.saveCommit(message.commits[0]));
  before.crash(4);
  await decide(before, 1);
  before.send(4, [0], { type: "status", from: 4, height: 1, round: 0, bulk: false, votes: [], proposals: [] });
  await before.runFor(20);

  const { net } = await guarded(signsFrom);
  const catchUp = () =>
    net.nodes[5].replica.receive([{ type: "commits", from: 0, oldest: 1, latest: 1, commits: [store.commit(1)] }]);
  if (stops) expect(catchUp).toThrow("node 5's key signed a precommit at height 1 that its store does not hold");
  else catchUp();
  expect(net.nodes[5].applied).toEqual(stops ? [] : ["tx 0"]);
});

test("its own vote that a peer passes back stops it only if it does not remember it", async () => {
  const { net, signed } = await guarded();
  for (const node of [0, 1, 2, 5]) net.nodes[node].replica.peersAreAt(1);
  await decide(net, 1);
  const vote = signed.find(({ from, type }) => from === 5 && type === "precommit");
  net.nodes[5].replica.receive([vote]);
  const wiped = (await guarded()).net.nodes[5].replica;
  expect(() => wiped.receive([vote])).toThrow("so the store was wiped or put back from a copy");
});
