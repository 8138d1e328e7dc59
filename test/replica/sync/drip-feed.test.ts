import { afterEach, expect, test, vi } from "vitest";
import { PROTOCOLS } from "../../../src/consensus/protocols.js";
import { STRATEGIES } from "../../../src/faults/strategies.js";
import { createCommittee } from "../../../src/replica/committee.js";
import { Repair } from "../../../src/replica/sync/repair.js";
import { packCertificate } from "../../../src/wire/signing.js";
import { simulated } from "../../support/simulated.js";

vi.mock("../../../src/replica/sync/gossip.js", async (original) => {
  const gossip = await original();
  // The second test has no real instance to describe.
  const statusOf = (instance, ...rest) =>
    instance.log ? gossip.statusOf(instance, ...rest) : { height: instance.height };
  return { ...gossip, statusOf };
});

const VICTIM = 4;
const { withhold } = STRATEGIES;
afterEach(() => void Object.assign(STRATEGIES, { withhold }));

/** Votes with the others, and sends the victim its next old block just before it would ask for one. */
function dripFeed({ self, clock, transport }) {
  const [blocks, votes, commits] = [new Map(), new Map(), new Map()];
  let next = 1;

  function see(message) {
    const { type, height, round, id, from } = message;
    if (type === "proposal" && message.block) blocks.set(id, message.block);
    if (type === "commits") for (const commit of message.commits) commits.set(commit.height, commit);
    if (type !== "precommit" || !id) return;
    const voters = votes.get(`${round} ${id}`) ?? new Map();
    votes.set(`${round} ${id}`, voters.set(from, message));
    if (voters.size < 5 || !blocks.has(id)) return;
    const certificate = packCertificate([...voters.values()]);
    commits.set(height, { height, round, id, block: blocks.get(id), certificate });
  }

  function drip() {
    const commit = commits.get(next);
    if (commit)
      transport.send([VICTIM], { type: "commits", from: self, oldest: 1, latest: next++, commits: [commit] }, "repair");
    clock.after(95, drip);
  }

  return {
    start: () => clock.after(2800, drip),
    received: see,
    send(to, message, priority) {
      see(message);
      const others = to.filter((node) => node !== VICTIM);
      transport.send(others, message, priority);
    },
  };
}

test("a peer that feeds old blocks slowly cannot keep a node behind", async () => {
  STRATEGIES.withhold = dripFeed;
  const { outcome, nodes, recovery } = await simulated({
    duration: "6s",
    delay: "1ms",
    repairInterval: "100ms",
    byzantine: { 5: "withhold" },
    faults: [
      { at: 0, cut: { from: [0, 1, 2, 3], to: [VICTIM] } },
      { at: "3s", heal: true },
    ],
  });
  expect(outcome).toBe("ok");
  expect(recovery.catchUps).toBeGreaterThan(16);
  // It must fetch each of the faulty node's blocks, and the others go on meanwhile until its own turn.
  expect(nodes[0].height - nodes[VICTIM].height).toBeLessThanOrEqual(6);
});

test("a peer that sends the same blocks first does not end the catch-up from the peer that was asked", () => {
  const committee = createCommittee(PROTOCOLS.fast, [1, 1, 1, 1, 1, 1], 1);
  const store = { latest: 0 };
  const batchesAskedOf = [];
  const repair = new Repair({
    self: 0,
    committee,
    store,
    clock: { now: () => 0 },
    observer: { count() {} },
    hasBacklog: () => false,
    instance: () => ({ height: store.latest + 1, core: { state: { round: 0 } } }),
    send: (to, { bulk, height }) => bulk && batchesAskedOf.push([to[0], height]),
  });
  const reply = (from, count) => repair.followUp({ from, oldest: 1, latest: 9000, commits: Array(count) });

  repair.ask();
  store.latest = 256;
  reply(1, 0);
  reply(1, 0);
  store.latest = 512;
  reply(5, 256);
  reply(1, 0);
  expect(batchesAskedOf).toEqual([
    [1, 1],
    [1, 257],
    [1, 513],
  ]);
});
