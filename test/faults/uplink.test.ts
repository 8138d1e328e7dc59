import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { Links } from "../../src/faults/links.js";
import { Uplink } from "../../src/faults/uplink.js";
import { Processor, Timeline } from "../../src/hosts/simulator/time.js";

/** Sends `[atMs, peer, bytes, priority]` at a byte a millisecond. Gives each frame's size and when it arrived. */
async function arrivalsOf(sends, check = () => {}) {
  const timeline = new Timeline();
  const settings = { bandwidth: 1000 };
  const links = new Links({
    self: 0,
    nodes: 3,
    settings,
    placement: undefined,
    random: new Random(1),
    idealDelayMs: 0,
  });
  const arrivals = [];
  const uplink = new Uplink(links, new Processor(timeline), (frame, { atMs }) =>
    arrivals.push([frame.length, ...atMs]),
  );
  for (const [atMs, peer, bytes, priority] of sends)
    timeline.at(atMs, () => {
      uplink.send([peer], new Uint8Array(bytes), priority);
      check(uplink);
    });
  timeline.at(1e6, () => {});
  await timeline.run(() => timeline.nowMs === 1e6);
  return arrivals;
}

test("a vote does not wait for a large repair frame, which is delayed by just that much", async () => {
  const arrivals = await arrivalsOf([
    [0, 1, 1000, "repair"],
    [100, 2, 10, "consensus"],
  ]);
  expect(arrivals).toEqual([
    [10, 110],
    [1000, 1010],
  ]);
});

test("repair waits for consensus, its receivers share what is left, and no time is counted twice", async () => {
  const backlogs = [];
  const sends = [
    [0, 1, 50, "consensus"],
    [10, 1, 1000, "repair"],
    [60, 2, 20, "repair"],
  ];
  const arrivals = await arrivalsOf(sends, (uplink) => backlogs.push([1, 2].filter((peer) => uplink.hasBacklog(peer))));
  expect(arrivals).toEqual([
    [50, 50],
    [20, 100],
    [1000, 1070],
  ]);
  expect(backlogs).toEqual([[], [1], [1, 2]]);
});

test("one receiver's shortest frame goes first", async () => {
  const arrivals = await arrivalsOf([
    [0, 1, 1000, "repair"],
    [10, 1, 20, "repair"],
  ]);
  expect(arrivals).toEqual([
    [20, 30],
    [1000, 1020],
  ]);
});

test("a peer that keeps asking for short frames gets half of the time, and no more", async () => {
  const greedy = Array.from({ length: 100 }, (_, index) => [100 * index, 2, 100, "repair"]);
  const arrivals = await arrivalsOf([[0, 1, 1000, "repair"], ...greedy]);
  expect(arrivals).toContainEqual([1000, 2000]);
});
