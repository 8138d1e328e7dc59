import { expect, test } from "vitest";
import { modelled } from "../../src/hosts/simulator/modelled.js";
import { replicas } from "../support/replicas.js";

const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}`);

test("a queue that makes every correct block larger than expected does not halt the chain", async () => {
  const net = await replicas({}, { blockBytes: 1000 });
  const large = numbers(20).map((number) => number.padEnd(500, "x"));
  net.submit(0, ...large);
  await net.runFor(3000);
  expect(net.nodes[3].applied).toEqual(large);
});

test("a transaction behind more spoilers than one search finds is not passed over", async () => {
  const sets = [];
  const passedOver = (some) => sets.push(...some);
  const observer = new Proxy({}, { get: (_, name) => (name === "passedOver" ? passedOver : () => {}) });
  const validate = ({ txs }) => txs.every((tx) => String(tx) === "valid");
  const net = await replicas({ validate }, { observer, txTimeoutMs: 60_000 });
  const ids = [];
  net.loses = (from, to, { type, bundles }) => {
    if (type === "txs" && from === 0 && to === 1) ids.push(...bundles.map(modelled.hash));
    return type === "txs";
  };
  for (const text of [...numbers(20), "valid"]) net.submit(0, text);
  await net.runFor(5000);
  expect(net.nodes[3].applied).toEqual(["valid"]);
  expect(sets.length).toBeGreaterThan(20);
  expect(sets.map(({ id }) => id)).not.toContain(ids[20]);
});
