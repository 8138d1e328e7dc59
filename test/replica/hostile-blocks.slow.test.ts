// A faulty proposer that turns correct nodes' own repair and mempools against them.
import { expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { largestBlock } from "../../src/faults/strategies/stuff.js";
import { Block, encodeBlock, writeHeader } from "../../src/wire/block.js";
import { anySizeApp } from "../support/apps.js";
import { scripted } from "../support/scripted.js";
import { simulated } from "../support/simulated.js";

const OK = { outcome: "ok", reason: null };
const FAST_ATTACKER = [{ at: 0, network: { from: [1], bandwidth: "10Gbit" } }];
const isOwn = (message, priority) => "signature" in message && message.from === 1 && priority !== "repair";

function enlarged(bytes) {
  const block = largestBlock(1, LIMITS.blockBytes);
  writeHeader(block, Block.parse(bytes));
  return block;
}

test("blocks that jump the queue, and are decided late at most nodes, push no transaction out of the mempools", async () => {
  const byzantine = scripted(({ correct, transport }) => {
    let newest = [];
    return {
      receivedTxs({ bundles }) {
        newest = [...newest, ...bundles].slice(-4);
      },
      editBlock: (bytes) =>
        encodeBlock(
          Block.parse(bytes),
          newest.splice(0).map((bundle) => ({ bundle, member: 0 })),
        ),
      send(to, message, priority) {
        if (message.type === "status") transport.send(to, message, priority);
        else if (isOwn(message, priority))
          transport.send(correct.slice(0, message.type === "proposal" ? 4 : 1), message);
      },
    };
  });
  const sent = [];
  const acknowledged = new Set();
  const environment = (env) => ({
    ...env,
    report(report) {
      for (const { settlement } of report.decisions ?? [])
        for (const { id } of settlement.applied) acknowledged.add(id);
      env.report(report);
    },
    hash(bytes) {
      // Node 0 hashes each bundle as it gets it. With 32-byte transactions, nothing else has that size.
      if (env.self === 0 && bytes.length === 63 && env.clock.now() < 15_000) sent.push(env.hash(bytes));
      return env.hash(bytes);
    },
  });
  const load = { rate: 200, blockTxs: 4, txSize: 32, mempoolSize: 40 };
  const result = await simulated({ ...load, delay: 50, jitter: 100, duration: "30s", byzantine }, { environment });
  expect(result).toMatchObject(OK);
  expect(sent.length).toBeGreaterThan(100);
  expect(sent.filter((id) => !acknowledged.has(id))).toEqual([]);
});

test("4 MiB blocks that one node does not get cannot push it out of its peers' windows", async () => {
  const byzantine = scripted(({ clock, transport }) => ({
    editBlock: enlarged,
    send(to, message, priority) {
      if (clock.now() < 15_000 && isOwn(message, priority))
        transport.send(
          to.filter((node) => node !== 4),
          message,
        );
    },
  }));
  const options = { delay: 5, blockTxs: 10, bandwidth: "20Mbit", heights: 300, faults: FAST_ATTACKER };
  expect(await simulated({ ...options, byzantine })).toMatchObject({ ...OK, heights: 300 });
});

test("a node that has lost the answers to its asks for a large block soon gets it again", async () => {
  const byzantine = scripted(({ clock, transport }) => ({
    editBlock: enlarged,
    send: (to, message, priority) => clock.now() < 100 && transport.send(to, message, priority),
  }));
  const faults = [
    { at: 0, network: { to: [4], loss: 1 } },
    { at: 2000, network: { to: [4], loss: 0 } },
  ];
  const result = await simulated({ app: anySizeApp(), delay: 20, heights: 10, byzantine, faults });
  expect(result).toMatchObject({ ...OK, recovery: { catchUps: expect.toSatisfy((count) => count > 0) } });
  expect(result.messages.bytes).toBeGreaterThan(10 * LIMITS.blockBytes);
  expect(result.elapsedMs).toBeLessThan(5000);
});

test("a junk block that is shown to one node does not get between it and its peers", async () => {
  const byzantine = scripted(({ correct, clock, sign, hash, transport }) => {
    const junk = Buffer.alloc(4e6, 1);
    junk.writeUInt16BE(1, 4);
    const junkId = hash(junk);
    const proposalOf = (height, block, id) =>
      sign(height, { type: "proposal", from: 1, round: 0, id, validRound: -1 }, block);
    const voteFor = (height, id) => sign(height, { type: "precommit", from: 1, round: 0, id });
    return {
      send(to, message, priority) {
        if (message.type === "status") return transport.send(to, message, priority);
        if (message.type !== "proposal" || !isOwn(message, priority) || message.round > 0) return;
        const { height, id } = message;
        transport.send(correct.slice(0, 4), message);
        transport.send([correct[0]], proposalOf(height, junk, junkId));
        // The vote for the junk makes three nodes ask for repair. Then the holder of the junk alone can decide.
        clock.after(5, () => {
          transport.send([correct[4]], proposalOf(height, Buffer.of(1), hash(Buffer.of(1))));
          transport.send(correct.slice(1, 4), voteFor(height, junkId));
        });
        clock.after(30, () => transport.send([correct[0]], voteFor(height, id)));
      },
    };
  });
  const options = {
    app: anySizeApp(),
    delay: 5,
    blockTxs: 10,
    bandwidth: "10Mbit",
    duration: "12s",
    faults: FAST_ATTACKER,
  };
  const silent = await simulated({ ...options, byzantine: { 1: "silent" } });
  const attacked = await simulated({ ...options, byzantine });
  expect(attacked).toMatchObject(OK);
  expect(attacked.heights).toBeGreaterThan(0.9 * silent.heights);
});
