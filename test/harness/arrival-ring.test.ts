import { expect, test } from "vitest";
import { timelineOf } from "../../src/coordinator/live/timeline.js";
import { ArrivalRing, RING_LENGTH } from "../../src/harness/arrival-ring.js";

const vote = (height, id = "00ab".repeat(16)) => ({ type: "precommit", height, round: 2, id, signature: null });

test("another view of the memory reads a height's arrivals", () => {
  const memory = ArrivalRing.createMemory(100);
  const ring = ArrivalRing.of(3, memory);
  ring.arrived(1, vote(7), 10, 12);
  ring.arrived(2, vote(8), 11, 13);
  ring.arrived(4, vote(7, null), 11, 14);
  ring.arrived(5, { type: "status", height: 7 }, 11, 14);
  ring.arrived(16, vote(7), 11, 14);
  expect(ArrivalRing.of(3, memory).read(7)).toEqual([
    { height: 7, type: "precommit", from: 1, to: 3, round: 2, id: "00ab00", sentMs: 10, arrivedMs: 12 },
    { height: 7, type: "precommit", from: 4, to: 3, round: 2, id: null, sentMs: 11, arrivedMs: 14 },
  ]);
  expect(ArrivalRing.of(2, memory).read(7)).toEqual([]);
  expect(ArrivalRing.of(16, memory)).toBeUndefined();
});

test("a timeline is bounded, and says when its oldest messages have been overwritten", () => {
  const memory = ArrivalRing.createMemory(2);
  const rings = [0, 1].map((node) => ArrivalRing.of(node, memory));
  for (const ring of rings) ring.arrived(0, vote(1), 10, 11);
  expect(timelineOf(1, rings, [])).toMatchObject({ messages: { length: 2 }, incomplete: false });
  for (let count = 0; count < RING_LENGTH; count++) rings[1].arrived(0, vote(2), 20, 21);
  expect(timelineOf(1, rings, [])).toMatchObject({ messages: [{ to: 0 }], incomplete: true });
  expect(timelineOf(2, rings, [])).toMatchObject({ messages: { length: 600 }, omitted: RING_LENGTH - 1 - 600 });
  expect(timelineOf(3, rings, [])).toBeNull();
});
