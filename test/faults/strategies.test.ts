import { verify } from "@noble/ed25519";
import { describe, expect, test } from "vitest";
import { STRATEGY_NAMES } from "../../src/faults/strategy-names.js";
import { SignedBytes } from "../../src/wire/signing.js";
import { CLUSTERS, expectSurvived, scenarioOf } from "../support/byzantine.js";
import { SMALLEST, simulated } from "../support/simulated.js";

describe.each(CLUSTERS)("$protocol with $nodes nodes, simulated", (cluster) => {
  test.each(STRATEGY_NAMES)("survives %s, alone and with 20% loss", async (strategy) => {
    for (const loss of [0, 0.2]) {
      const result = await simulated(
        scenarioOf(cluster, strategy, {
          loss,
          delay: 1,
          heights: cluster.nodes + 3,
          timeoutPropose: 20,
          timeoutPrecommit: 5,
          repairInterval: 5,
        }),
      );
      expectSurvived(result, cluster);
    }
  });
});

describe.each(SMALLEST)("$protocol: each strategy really misbehaves", (cluster) => {
  const under = (strategy, rest = {}, tampering = {}) =>
    simulated({ ...cluster, delay: 5, heights: 30, byzantine: { 1: strategy }, ...rest }, tampering);

  test.each(["silent", "invalid-block"])("%s wastes each of its own rounds, and no other", async (strategy) => {
    const turns = Math.ceil(30 / cluster.nodes);
    expect((await under(strategy)).rounds).toEqual({ 0: 30 - turns, 1: turns });
  });

  test("equivocate leaves evidence that anyone can check", async () => {
    const result = await under("equivocate", { heights: 3, signatures: "real" });
    expect(result.evidence.length).toBeGreaterThan(0);
    for (const { node, height, round, type, first, second } of result.evidence) {
      expect(first.id).not.toBe(second.id);
      for (const { signature, ...claim } of [first, second]) {
        const signed = new SignedBytes(result.chainId).of(height, { type, round, ...claim });
        expect(verify(Buffer.from(signature, "hex"), signed, Buffer.from(result.nodes[node].publicKey, "hex"))).toBe(
          true,
        );
      }
    }
  });

  test("withhold shows each vote to one node, and leaves the others to ask", async () => {
    const receivers = new Map();
    const deliver = (from, to, { type, height, round }) => {
      const key = `${height} ${round}`;
      if (from === 1 && type === "precommit") receivers.set(key, new Set(receivers.get(key)).add(to));
      return true;
    };
    const { recovery } = await under("withhold", {}, { deliver });
    expect(new Set([...receivers.values()].map(({ size }) => size))).toEqual(new Set([1]));
    expect(recovery.statuses).toBeGreaterThan(0);
  });

  test("forge has frames dropped for every reason", async () => {
    const { dropped, signatures } = await under("forge");
    for (const reason of ["malformed", "oversized", "wrongChain", "unknownKey", "forged"])
      expect(dropped[reason]).toBeGreaterThan(0);
    expect(signatures.rejected).toBeGreaterThan(0);
  });

  test("flood runs into the bounds", async () => {
    expect((await under("flood")).dropped.outOfBounds).toBeGreaterThan(1000);
  });

  test("flood's requests for old blocks buy few batches", async () => {
    const replies = { single: 0, batch: 0 };
    const deliver = (from, _to, { type, commits }) => {
      if (from === 0 && type === "commits") replies[commits.length > 1 ? "batch" : "single"]++;
      return true;
    };
    await under("flood", { heights: 100 }, { deliver });
    expect(replies.batch).toBeGreaterThan(0);
    expect(replies.single).toBeGreaterThan(10 * replies.batch);
  });

  test("twins are caught equivocating", async () => {
    expect((await under("twins", { heights: 100 })).evidence.length).toBeGreaterThan(0);
  });

  test("amnesia proposes a fresh block where a correct node re-proposes", async () => {
    // Node 2 proposes round 1. In round 0 it sees the block become valid, but too few others do for a decision.
    const validRoundUnder = async (byzantine) => {
      let validRound = null;
      const deliver = (from, to, { type, round, ...message }) => {
        if (type === "proposal" && round === 1) validRound ??= message.validRound;
        if (round > 0) return true;
        return (
          type === "precommit" || (type === "prevote" && from !== 2) || (type === "proposal" && to !== 0 && to !== 5)
        );
      };
      await simulated({ ...cluster, delay: 5, heights: 1, byzantine }, { deliver });
      return validRound;
    };
    expect(await validRoundUnder({})).toBe(0);
    expect(await validRoundUnder({ 2: "amnesia" })).toBe(-1);
  });
});

test("exhaust's large frames hold whole blocks, and reach every correct node over a slow uplink", async () => {
  const blocks = new Set();
  const deliver = (from, to, { type, block, commits }) => {
    const bytes = (block ?? commits?.[0]?.block)?.length;
    if (from === 1 && bytes) blocks.add(`${type} of ${bytes} to ${to}`);
  };
  const options = { byzantine: { 1: "exhaust" }, bandwidth: "100Mbit", delay: 100, duration: "10s" };
  await simulated(options, { deliver });
  const expected = ["proposal", "commits"].flatMap((type) =>
    [0, 2, 3, 4, 5].map((to) => `${type} of 4194304 to ${to}`),
  );
  expect(blocks).toEqual(new Set(expected));
});
