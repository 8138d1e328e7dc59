import { expect, onTestFinished, test, vi } from "vitest";
import { GuardedApp } from "../../src/app/guard.js";
import { fast } from "../../src/consensus/fast.js";
import { CarriedRounds } from "../../src/replica/carried-rounds.js";
import { createCommittee } from "../../src/replica/committee.js";
import { Bundle } from "../../src/wire/bundle.js";
import { replicas } from "../support/replicas.js";

const committee = createCommittee(fast, [1, 1, 1, 1, 1, 1], 1);

test("one proposer's failures carry nothing over, and two proposers' do, until two have succeeded", () => {
  const carried = new CarriedRounds(committee);
  for (let height = 1; height <= 60; height++) {
    const round = committee.proposer(height, 0) === 5 ? 1 : 0;
    carried.decided(height, round, committee.proposer(height, round));
    expect(carried.count).toBe(0);
  }
  const fresh = new CarriedRounds(committee);
  fresh.decided(1, 4, 5);
  fresh.decided(2, 3, 5);
  expect(fresh.count).toBe(7);
  fresh.decided(3, 0, 3);
  expect(fresh.count).toBe(3);
});

function slowDown(net) {
  const { send } = net;
  // A block with a transaction takes longer to arrive than the timeouts of round 5 allow.
  net.send = (from, to, message) =>
    (message.block ?? message.commits?.[0]?.block)?.includes("slow")
      ? net.nodes[from].clock.after(500, () => send(from, to, message))
      : send(from, to, message);
}

test("a proposer that wins each height with an empty block cannot keep slow blocks out", async () => {
  let made = 0;
  const net = await replicas(() => (made++ === 5 ? { getValue: () => [] } : {}));
  slowDown(net);
  net.submit(0, "slow");
  await net.runFor(20_000);
  expect(net.nodes[3].applied).toEqual(["slow"]);
});

test("nor can a peer whose own transactions make quick blocks", async () => {
  const net = await replicas({ getValue: (txs) => txs.slice(0, 1) });
  slowDown(net);
  const quick = (_, serial) =>
    Bundle.create(String(serial).padStart(32, "0"), 0, Array(3).fill(Buffer.from("x"))).bytes;
  net.send(5, [0, 1, 2, 3, 4], { type: "txs", from: 5, bundles: Array.from({ length: 256 }, quick), withdrawals: [] });
  net.submit(0, "slow");
  await net.runFor(20_000);
  expect(net.nodes[3].applied.slice(0, 50)).toContain("slow");
});

test("getValue has as long as the propose timer, with its carried rounds", async () => {
  const getValue = vi.spyOn(GuardedApp.prototype, "getValue");
  onTestFinished(() => getValue.mockRestore());
  const timing = { timeoutPropose: 1000, timeoutPrecommit: 200, repairInterval: 300 };
  const net = await replicas({ getValue: (txs) => txs }, { timing });
  net.loses = (_from, _to, { type, height, round }) => type === "proposal" && height === 1 && round < 2;
  net.submit(0, "a");
  await net.runFor(5000);
  net.submit(0, "b");
  await net.runFor(100);
  expect(net.nodes[0].applied).toEqual(["a", "b"]);
  expect(getValue.mock.lastCall.slice(1)).toEqual([2, 1000 + 2 * 600]);
});
