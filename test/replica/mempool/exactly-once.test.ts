import { describe, expect, test } from "vitest";
import { Random } from "../../../src/base/random.js";
import { node } from "../../../src/crypto/node.js";
import { RecentLabels, settlementOf, WINDOW } from "../../../src/replica/mempool/exactly-once.js";
import { Mempool } from "../../../src/replica/mempool/mempool.js";
import { Submitter } from "../../../src/replica/mempool/submitter.js";
import { Block, encodeBlock, MOST_LABELS, ZERO_HASH } from "../../../src/wire/block.js";
import { Bundle } from "../../../src/wire/bundle.js";

const { hash } = node;
const HEADER = { height: 1, proposer: 0, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };

const mempoolOf = (labels) => new Mempool({ labels, hash, nodes: 6, mempoolSize: 1000, txTimeoutMs: 1, now: () => 0 });

/** One chain, a mempool and some clients, with every block chosen by the test. */
function createChain(seed = 1, clientCount = 1) {
  const random = new Random(seed);
  const labels = new RecentLabels();
  const mempool = mempoolOf(labels);
  const seen = { applied: [], acknowledged: [], refused: [], bundles: [] };
  const clients = Array.from({ length: clientCount }, () => {
    const send = (message) => {
      seen.bundles.push(...message.bundles);
      mempool.add(message);
    };
    return new Submitter({ hash, blockTxs: 64, labelCount: 0, randomBytes: (length) => random.bytes(length), send });
  });
  let junk = 0;

  function settle(settlement) {
    labels.record(settlement);
    mempool.settle(settlement);
    for (const client of clients) {
      const { applied, refused } = client.settle(settlement, labels.count);
      seen.acknowledged.push(...applied.map(({ bytes }) => String(bytes)));
      seen.refused.push(...refused.map(({ tx }) => String(tx.bytes)));
    }
  }

  /** Returns why the block is invalid, if it is. */
  function decide(txs, withdrawals = []) {
    const block = Block.parse(encodeBlock(HEADER, txs, withdrawals));
    if (!block) return "it is malformed";
    const settlement = settlementOf(block, hash);
    const fault = labels.fault(block, settlement);
    if (fault) return fault;
    seen.applied.push(...block.txs().map(String));
    settle(settlement);
  }

  return Object.assign(seen, {
    labels,
    mempool,
    clients,
    decide,
    submit: (texts, client = 0) => clients[client].submit(texts.map((text) => ({ bytes: Buffer.from(text) }))),
    decideOffer(mostTxs = 64) {
      const { txs, withdrawals } = mempool.offer(mostTxs);
      return decide(txs, withdrawals);
    },
    /** Decides blocks of labels that are nobody's. */
    age(count) {
      for (let left = count; left > 0; left -= MOST_LABELS)
        settle({ applied: [], withdrawn: Array.from({ length: Math.min(left, MOST_LABELS) }, () => `junk ${junk++}`) });
    },
    giveUp({ id, member }) {
      for (const client of clients)
        for (const { withdraw } of client.find({ id, members: 1 << member })) withdraw("no");
    },
  });
}

describe("a proposer", () => {
  test("that puts other bytes under a label uses nothing up", () => {
    const chain = createChain();
    chain.submit(["colour=blue"]);
    const [{ nonce, epoch }] = chain.bundles;
    chain.decide([{ bundle: Bundle.create(nonce, epoch, [Buffer.from("colour=red")]), member: 0 }]);
    expect(chain.acknowledged).toEqual([]);
    chain.decideOffer();
    expect([chain.applied, chain.acknowledged]).toEqual([["colour=red", "colour=blue"], ["colour=blue"]]);
  });

  test("cannot apply a transaction twice, now or after the chain has forgotten it", () => {
    const chain = createChain();
    chain.submit(["a", "b"]);
    const [first, second] = chain.mempool.offer(2).txs;
    const copy = { ...first, bundle: first.bundle.relabelled(0, first.bundle.open) };
    expect(chain.decide([first, copy])).toBe("it holds a bundle twice");
    chain.decide([first]);
    chain.age(WINDOW - 2);
    expect(chain.decide([first])).toBe("it holds a transaction that was applied or withdrawn");
    chain.age(2);
    expect([chain.decide([first]), chain.decide([second])]).toEqual(
      Array(2).fill("it holds a bundle outside its epoch"),
    );
    chain.decideOffer();
    expect([chain.applied, chain.acknowledged]).toEqual([
      ["a", "b"],
      ["a", "b"],
    ]);
  });

  test("cannot apply a renewal early, or withdraw a bundle by its nonce", () => {
    const chain = createChain();
    chain.submit(["a"]);
    const [bundle] = chain.bundles;
    expect(chain.decide([{ bundle: bundle.relabelled(WINDOW, 1), member: 0 }])).toBe(
      "it holds a bundle outside its epoch",
    );
    chain.decide([], [Buffer.from(bundle.nonce, "hex")]);
    chain.decideOffer();
    expect([chain.acknowledged, chain.refused]).toEqual([["a"], []]);
  });

  test("that makes bundles expire moves none back in the queue, even if their client is gone", () => {
    const chain = createChain(1, 2);
    chain.submit(["old"], 1);
    chain.clients.pop();
    chain.age(WINDOW - 1);
    chain.submit(["new"]);
    chain.age(1);
    chain.decideOffer();
    expect(chain.applied).toEqual(["old", "new"]);
  });

  test("cannot apply what the client has refused, and the rest of that bundle goes through", () => {
    const chain = createChain();
    chain.submit(["a", "b", "c"]);
    const unwanted = chain.mempool.offer(3).txs[1];
    chain.giveUp(unwanted);
    expect(chain.refused).toEqual([]);
    chain.decideOffer();
    expect(chain.refused).toEqual(["b"]);
    expect(chain.decide([unwanted])).toBe("it holds a transaction that was applied or withdrawn");
    chain.decideOffer();
    expect([chain.applied, chain.mempool.state]).toEqual([["a", "c"], "empty"]);
  });
});

test("equal submits stay two transactions, from one client or from two", () => {
  const chain = createChain(1, 2);
  chain.submit(["a", "a"]);
  chain.submit(["a"]);
  chain.submit(["a"], 1);
  chain.decideOffer();
  expect([chain.applied, chain.acknowledged]).toEqual([Array(4).fill("a"), Array(4).fill("a")]);
});

test("a bundle that comes late, or again, is not offered a second time", () => {
  const chain = createChain();
  chain.submit(["a", "b"]);
  chain.decideOffer(1);
  const restarted = mempoolOf(chain.labels);
  restarted.add({ bundles: [...chain.bundles, ...chain.bundles], withdrawals: [] });
  expect(restarted.offer(10).txs.map(({ member }) => member)).toEqual([1]);
});

test("the chain remembers a bounded number of labels", () => {
  const chain = createChain();
  chain.age(2 * WINDOW + 5);
  expect([chain.labels.count, chain.labels.slots.size]).toEqual([2 * WINDOW + 5, WINDOW]);
});

test.each([1, 2, 3])(
  "under random hostile blocks, seed %i, each transaction is applied once or refused for good",
  (seed) => {
    const random = new Random("blocks", seed);
    const chain = createChain(seed, 3);
    const submitted = [];
    const everOffered = [];
    for (let step = 0; step < 300; step++) {
      const { txs } = chain.mempool.offer(64);
      everOffered.push(...txs.filter(() => random.chance(0.2)));
      const texts = Array.from({ length: 1 + random.below(8) }, (_, index) => `${step}.${index}`);
      random.pick([
        () => submitted.push(...texts) && chain.submit(texts, random.below(3)),
        () => submitted.push(...texts) && chain.submit(texts, random.below(3)),
        () => chain.decideOffer(random.below(3)),
        () => chain.decide(txs.filter(() => random.chance(0.1))),
        () => everOffered.length > 0 && chain.decide([random.pick(everOffered)]),
        () => txs.length > 0 && chain.giveUp(random.pick(txs)),
        () => chain.age(random.below(2 * MOST_LABELS)),
      ])();
    }
    for (let left = 100; left > 0; left--) expect(chain.decideOffer()).toBeUndefined();
    expect(chain.labels.count).toBeGreaterThan(2 * WINDOW);
    expect(chain.refused.length).toBeGreaterThan(0);
    expect(chain.acknowledged.toSorted()).toEqual(chain.applied.toSorted());
    expect([...chain.applied, ...chain.refused].sort()).toEqual(submitted.sort());
  },
);
