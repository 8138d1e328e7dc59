import { expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { Links } from "../../src/faults/links.js";
import { HEALED, withRule } from "../../src/faults/network.js";

function linksOf(settings, network = {}, self = 0) {
  const links = new Links({ self, nodes: 4, settings, placement: undefined, random: new Random(1), idealDelayMs: 0 });
  links.update({ ...HEALED, ...network });
  return links;
}
const many = Array(10_000).fill(1);

test("loss and duplication come at their rates", () => {
  expect(linksOf({ loss: 0.2 }).route(many, 1, 0).to.length / 10_000).toBeCloseTo(0.8, 1);
  expect(linksOf({ duplicate: 0.3 }).route(many, 1, 0).to.length / 10_000).toBeCloseTo(1.3, 1);
});

test("jitter adds to the delay, and never takes from it", () => {
  const { atMs } = linksOf({ delay: 10, jitter: 5 }).route(many, 1, 100);
  expect(Math.min(...atMs)).toBeGreaterThanOrEqual(110);
  expect(Math.max(...atMs)).toBeCloseTo(115, 1);
});

test("copies queue on the sender's uplink, whose backlog is bounded", () => {
  const links = linksOf({ bandwidth: 1000, delay: 1 });
  expect(links.route([1, 2, 3], 100, 0).atMs).toEqual([101, 201, 301]);
  expect(links.route([1], 100, 50).atMs).toEqual([401]);
  expect(links.route(many, 1000, 1000).to).toHaveLength(11);
});

test("a cut is one-way, and a partition puts unnamed nodes together", () => {
  const cuts = [{ from: [0], to: [1] }];
  expect(linksOf({}, { cuts }).route([1, 2], 1, 0).to).toEqual([2]);
  expect(linksOf({}, { cuts }, 1).route([0], 1, 0).to).toEqual([0]);
  expect(linksOf({}, { groups: [[1]] }).route([1, 2, 3], 1, 0).to).toEqual([2, 3]);
});

test("a later rule wins for the keys that it sets, and repeating one does not grow the list", () => {
  const rules = [
    { delay: 7, loss: 1 },
    { loss: 0, to: [2] },
    { loss: 0, to: [2] },
  ].reduce(withRule, []);
  expect(rules).toHaveLength(2);
  expect(linksOf({ delay: 1 }, { rules }).route([1, 2], 1, 0)).toMatchObject({ to: [2], atMs: [7] });
});
