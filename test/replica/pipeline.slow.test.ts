import { expect, test } from "vitest";
import { run } from "../../src/index.js";
import { audit } from "../../src/tools/verify/audit.js";
import { scratch } from "../support/cli.js";
import { JOURNAL, started } from "../support/cluster.js";

test("a stored chain goes on with the option on or off, and verifies", async () => {
  const dataDir = scratch();
  for (const pipeline of [true, false, true, true, false]) {
    // A run that ends on the clock nearly always leaves an early proposal behind.
    const result = await run({ dataDir, pipeline, app: "kv", delay: 5, duration: 400, stallTimeout: "60s" });
    expect(result).toMatchObject({ outcome: "ok", evidence: [] });
  }
  const { outcome, nodes } = await audit(dataDir);
  expect(outcome).toBe("ok");
  expect(nodes[0].height).toBeGreaterThan(5);
});

test("submits are applied once each and in order, through a crash and a restart", async () => {
  const cluster = await started({ app: JOURNAL, pipeline: true, blockTxs: 50, delay: 2, stallTimeout: "60s" });
  const texts = Array.from({ length: 3000 }, (_, index) => `tx ${index}`);
  const submits = texts.map((text) => cluster.submit(text));
  await submits[500];
  await cluster.inject({ crash: 2 });
  await submits[1000];
  await cluster.inject({ restart: 2 });
  await Promise.all(submits);
  expect(await cluster.query()).toEqual(texts);
});
