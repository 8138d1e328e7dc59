import { expect, test } from "vitest";
import { fast } from "../../../src/consensus/fast.js";
import { PeerReports } from "../../../src/hosts/processes/standalone/peer-reports.js";
import { createCommittee } from "../../../src/replica/committee.js";
import { adaptiveTiming } from "../../../src/replica/timing.js";

function reports(...heard) {
  const peers = new PeerReports(0, createCommittee(fast, [1, 1, 1, 1, 1, 1], 1));
  for (const [index, [height, roundTripMs]] of heard.entries())
    peers.heard(1 + index, { height, round: 0 }, roundTripMs);
  return peers;
}

test("one faulty peer moves neither the height nor the delay", () => {
  expect(reports([2 ** 31 - 1, 9000], [10, 80], [9, 20], [9, 20])).toMatchObject({ height: 10, delayMs: 40 });
  expect(reports([0, 0], [10, 80], [10, 80], [10, 80])).toMatchObject({ height: 10, delayMs: 40 });
  expect(reports([2 ** 31 - 1, 9000])).toMatchObject({ height: 0, delayMs: 0 });
});

test("a quorum counts this node, and only the peers that are still connected", () => {
  const peers = reports([1, 0], [1, 0], [1, 0], [1, 0]);
  expect(peers.makeQuorum).toBe(true);
  peers.forget(1);
  expect(peers.makeQuorum).toBe(false);
});

test("timeouts rise at once with the round trips, and fall slowly", () => {
  const peers = reports([1, 0], [1, 0]);
  const timing = adaptiveTiming(
    { timeoutPropose: 300, timeoutPrecommit: 100, repairInterval: 100 },
    2,
    () => peers.delayMs,
  );
  const hear = (ms) => [1, 2].map((peer) => peers.heard(peer, { height: 1, round: 0 }, ms));
  hear(1000);
  expect({ ...timing }).toEqual({ timeoutPropose: 2300, timeoutPrecommit: 1100, repairInterval: 1600 });
  hear(0);
  expect(timing.timeoutPrecommit).toBe(900);
});
