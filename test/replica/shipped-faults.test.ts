// Faults that other Tendermint engines have shipped, each told as a story on whole replicas. Those about bounds and
// false replies are in inbox.test.ts. The simulator fails any run in which a correct node signs twice.
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { timeoutMs } from "../../src/replica/timing.js";
import { Codec } from "../../src/wire/codec.js";
import { messageSigner } from "../../src/wire/signing.js";
import { SMALLEST, simulated } from "../support/simulated.js";

const isVote = ({ type }) => type === "prevote" || type === "precommit";
const carriesVotes = (message) => isVote(message) || message.type === "relay";
const OK = { outcome: "ok", reason: null };

/** `spy` sees each node's environment, and returns the parts to replace. */
const spying = (spy) => ({ environment: (env) => ({ ...env, ...spy(env) }) });

describe.each(SMALLEST)("$protocol", (cluster) => {
  const last = cluster.nodes - 1;
  const everyone = [...Array(cluster.nodes).keys()];
  const base = { ...cluster, delay: 5, heights: 3 };

  test("all votes of a round are lost, so no timer starts, and repair sends them again", async () => {
    const result = await simulated(base, { deliver: (_from, _to, message) => !isVote(message) });
    expect(result).toMatchObject({ ...OK, heights: 3 });
    expect(result.recovery.statuses).toBeGreaterThan(0);
  });

  test("an equivocator's second vote counts, and completes the quorum", async () => {
    // With node 0 down, every quorum needs the last node, which sends a nil vote ahead of each true one.
    const nilFirst = spying(({ self, plan, sign, carry }) => {
      const [codec, signed] = [new Codec(plan.chainId, plan.scenario.nodes), messageSigner(plan.chainId, sign)];
      return {
        carry(frame, route) {
          const message = codec.decode(frame);
          if (self === last && isVote(message))
            carry(codec.encode(signed(message.height, { ...message, id: null })), route);
          carry(frame, route);
        },
      };
    });
    const result = await simulated(
      { ...base, heights: 1, byzantine: { [last]: "amnesia" }, faults: [{ at: 0, crash: 0 }] },
      nilFirst,
    );
    expect(result).toMatchObject({ ...OK, rounds: { 0: 1 }, recovery: { statuses: 0 } });
    expect(result.evidence[0]).toMatchObject({ node: last, height: 1, first: { id: null } });
  });

  test("a quorum arrives without its block", async () => {
    const result = await simulated(base, { deliver: (_from, to, { type }) => !(to === 0 && type === "proposal") });
    expect(result).toMatchObject({ ...OK, heights: 3 });
    expect(result.recovery.catchUps).toBe(3);
  });

  test("a restarted node does not sign a second, different message, whenever all crash", async () => {
    for (let at = 1; at < 40; at += 2) {
      const faults = [
        { at, crash: everyone },
        { at: at + 1, restart: everyone },
      ];
      // The short propose timeout would make a forgetful node vote nil where it had voted for the block.
      expect(await simulated({ ...base, timeoutPropose: 7, faults })).toMatchObject({ ...OK, heights: 3 });
    }
  });

  test("every vote is in the store before it is sent, also one on a buffered proposal", async () => {
    const [unsaved, positions] = [[], []];
    let buffered = 0;
    const spy = spying(({ self, store, sign, carry, position }) => {
      const [signed, synced] = [[], new Set()];
      const [save, sync] = [store.saveSigning.bind(store), store.sync.bind(store)];
      let saved = [];
      store.saveSigning = (update) => {
        saved.push(...update.messages);
        save(update);
      };
      store.sync = () => {
        for (const { signature } of saved) synced.add(signature);
        saved = [];
        sync();
      };
      positions[self] = position;
      return {
        sign: (bytes) => signed[signed.push(sign(bytes)) - 1],
        carry(frame, route) {
          unsaved.push(...signed.filter((signature) => !synced.has(signature)));
          carry(frame, route);
        },
      };
    });
    // Slow votes to node 0 let the next height's proposal overtake them.
    const faults = [{ at: 0, network: { to: [0], from: everyone.slice(2), delay: 30 } }];
    const deliver = (_from, to, { type, height }) => {
      if (to === 0 && type === "proposal" && height > positions[0].height) buffered++;
      return true;
    };
    expect(await simulated({ ...base, heights: 12, dataDir: "simulated", faults }, { ...spy, deliver })).toMatchObject(
      OK,
    );
    expect(buffered).toBeGreaterThan(0);
    expect(unsaved).toEqual([]);
  });

  test("a failed write stops the node before it sends", async () => {
    let sent = 0;
    const failing = spying(({ self, store }) => {
      if (self !== 1) return {};
      store.sync = () => {
        throw new Error("no space left");
      };
      return { carry: () => sent++ };
    });
    await expect(simulated({ ...base, dataDir: "simulated" }, failing)).rejects.toThrow("no space left");
    expect(sent).toBe(0);
  });

  test("a node that the quorum needs restarts far behind, while the rest are stuck", async () => {
    const faults = [
      { at: 10, crash: 0 },
      { at: 2000, crash: 1 },
      { at: 3000, restart: 0 },
    ];
    const stuck = await simulated({
      ...cluster,
      delay: 1,
      timeoutPropose: 5,
      timeoutPrecommit: 3,
      duration: 2900,
      faults,
    });
    const resumed = await simulated({
      ...cluster,
      delay: 1,
      timeoutPropose: 5,
      timeoutPrecommit: 3,
      duration: 3400,
      faults,
    });
    expect(stuck.nodes[2].height - stuck.nodes[0].height).toBeGreaterThan(250);
    expect(resumed).toMatchObject(OK);
    expect(resumed.nodes[0].height).toBeGreaterThan(stuck.nodes[2].height + 10);
  });

  test("a catch-up request is retried, with one peer after another", async () => {
    const faults = [
      { at: 0, partition: [[0]] },
      { at: 3000, heal: true },
    ];
    let lost = 0;
    const deliver = (from, _to, { type }) => type !== "commits" || (from === last && ++lost > 5);
    const result = await simulated({ ...base, heights: 20, faults }, { deliver });
    expect(result).toMatchObject({ ...OK, heights: 20 });
    expect(lost).toBeGreaterThan(5);
  });

  test("false catch-up replies do not wedge a node", async () => {
    const faults = [
      { at: 0, partition: [[0]] },
      { at: 3000, heal: true },
    ];
    const result = await simulated({ ...base, heights: 20, faults, byzantine: { [last]: "forge" }, jitter: 5 });
    expect(result).toMatchObject({ ...OK, heights: 20 });
    expect(result.recovery.catchUps).toBeGreaterThan(10);
  });

  test("nodes that stepped, skipped, restarted or caught up agree on the proposer", async () => {
    const faults = [
      { at: 50, crash: last },
      { at: 900, restart: last },
      { at: 1200, network: { loss: 0.5 } },
      { at: 4000, heal: true },
    ];
    const powers = everyone.map((node) => (node === last ? 1 : 2 + (node % 2)));
    const result = await simulated({
      ...cluster,
      powers,
      delay: 5,
      timeoutPropose: 12,
      timeoutPrecommit: 3,
      duration: 5000,
      faults,
    });
    expect(result).toMatchObject(OK);
    expect(
      Math.min(result.recovery.catchUps, result.recovery.restarts, Object.keys(result.rounds).length - 1),
    ).toBeGreaterThan(0);
    // An inbox drops as forged any proposal from a node that it does not take for the proposer.
    expect(result.dropped.forged).toBe(0);
  });

  test("a node that falls behind the window of a cluster without a store says so", async () => {
    const faults = [
      { at: 0, partition: [[0]] },
      { at: 9000, heal: true },
    ];
    const result = await simulated({
      ...cluster,
      delay: 1,
      timeoutPropose: 5,
      timeoutPrecommit: 3,
      heights: 1500,
      faults,
    });
    expect(result.outcome).toBe("stalled");
    expect(result.reason).toMatch(/node 0 needs height 1, which its peers no longer hold.*--data-dir/);
  });
});

describe("fast", () => {
  /** Round 0 of height 1: only nodes 1, 2 and 3 get the proposal, so its block becomes valid and is not decided. */
  const splitRoundZero = (to, { type, height, round }) =>
    !(type === "proposal" && height === 1 && round === 0 && ![2, 3].includes(to));

  test("one node alone sees a value become valid, round after round, and gossip spreads it in time", async () => {
    const deliver = (from, to, message) => {
      // Node 5's vote reaches one node, never the next proposer.
      if (from === 5) return message.type === "precommit" && to === (message.round + 4) % 5;
      // For three rounds, a proposal reaches just node 5 and one other, which makes exactly 2f+1 votes.
      return message.type !== "proposal" || message.round >= 3 || to === 5 || to === (message.from + 1) % 5;
    };
    const result = await simulated({ delay: 5, heights: 1, byzantine: { 5: "amnesia" } }, { deliver });
    expect(result).toMatchObject({ ...OK, rounds: { 3: 1 } });
    expect(result.recovery.reproposals).toBeGreaterThan(0);
  });

  test("a re-proposal arrives without its votes, and is voted for once they are relayed", async () => {
    let votedMs = null;
    const deliver = (from, to, message, nowMs) => {
      if (from === 0 && message.type === "precommit" && message.round === 1 && message.id) votedMs ??= nowMs;
      // Node 0 leaves round 0 on five votes, only two of them for the block. Node 5 then goes quiet, so node 0 is needed.
      if (to === 0 && from === 3 && message.type === "precommit" && message.round === 0) return false;
      if (to === 0 && message.type === "relay" && nowMs < 330) return false;
      if (from === 5 && nowMs > 210) return false;
      return nowMs > 330 || splitRoundZero(to, message);
    };
    const result = await simulated(
      { delay: 5, heights: 1, timeoutPropose: 200, timeoutPrecommit: 50, byzantine: { 5: "amnesia" } },
      { deliver },
    );
    expect(result).toMatchObject({ ...OK, rounds: { 1: 1 }, recovery: { reproposals: 1 } });
    expect(votedMs).toBeGreaterThan(330);
  });

  test("a later round's quorum makes a lagging node decide, not skip", async () => {
    // Node 4 has the block, and hears no vote of round 0 and no commit, so it is still in round 0 when round 1 decides.
    const deliver = (_from, to, message) => {
      if (to === 4 && (message.type === "commits" || (carriesVotes(message) && message.round === 0))) return false;
      return !(message.type === "proposal" && message.round === 0 && [0, 5].includes(to));
    };
    const result = await simulated({ delay: 5, heights: 1 }, { deliver });
    expect(result).toMatchObject({ ...OK, rounds: { 1: 1 }, recovery: { roundSkips: 0 } });
    expect(result.nodes[4].height).toBe(1);
  });
});

test("a growing timeout never overflows, and comes to meet Lemma 4 from any base", () => {
  for (const timing of [
    { timeoutPropose: 1, timeoutPrecommit: 500 },
    { timeoutPropose: LIMITS.timeMs, timeoutPrecommit: LIMITS.timeMs },
  ]) {
    for (const round of [10_000, LIMITS.height]) {
      const [propose, precommit] = ["propose", "precommit"].map((kind) => timeoutMs(timing, kind, round));
      expect(propose).toBeLessThan(2 ** 31);
      expect(precommit).toBeGreaterThan(2000);
      expect(propose).toBeGreaterThan(2000 + precommit);
    }
  }
});
