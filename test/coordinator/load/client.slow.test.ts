import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CLUSTERS, ON_THREADS, scenarioOf } from "../../support/byzantine.js";
import { scratch, scratchFile } from "../../support/cli.js";
import { JOURNAL, started } from "../../support/cluster.js";

const PATIENT = { stallTimeout: "60s", appTimeout: "60s" };

describe.each(CLUSTERS.filter(({ protocol }) => protocol === "fast"))("on $nodes threads", (nodes) => {
  test.each(ON_THREADS)("under %s, each of 1,000 submits is applied exactly once", async (strategy) => {
    // The blocks are small, so that every faulty node has more than one turn while transactions wait.
    const cluster = await started(scenarioOf(nodes, strategy, { ...PATIENT, app: JOURNAL, blockTxs: 50 }));
    const texts = Array.from({ length: 1000 }, (_, index) => `tx ${index % 900}.`);
    await Promise.all(texts.map((text) => cluster.submit(text)));
    const submitted = (await cluster.query()).filter((text) => text.endsWith("."));
    expect(submitted.sort()).toEqual(texts.sort());
    expect(await cluster.stop()).toMatchObject({
      outcome: "ok",
      transactions: { submitted: 1000, refused: 0, unfinished: 0 },
    });
  });
});

test("a submit resolves for its own bytes, whatever a proposer puts under their label", async () => {
  const cluster = await started({ ...PATIENT, byzantine: { 1: "substitute" } });
  expect((await cluster.submit("colour=blue")).height).toBeGreaterThan(1);
  expect(await cluster.query("colour")).toBe("blue");
});

test("a hostile block that one node has stored does not wedge the client after a restart", async () => {
  const dataDir = scratch();
  const first = await started({ ...PATIENT, dataDir, byzantine: { 1: "censor" } });
  await first.inject({ partition: [[1, 2]] });
  const undecided = expect(first.submit("a=1")).rejects.toThrow("stopped before this call finished");
  await first.stop();
  await undecided;
  const second = await started({ ...PATIENT, dataDir });
  await second.submit("a=2");
  expect(await second.query("a")).toBe("2");
});

test("slow queries hold up one node, and not a quorum", async () => {
  // A query ends only when the test says so, by a file.
  const released = `${scratch()}/released`;
  const app = scratchFile(
    "app.mjs",
    `import { existsSync } from "node:fs";
    import { setTimeout as sleep } from "node:timers/promises";
    export default () => ({ apply: () => "same", async query() { while (!existsSync(${JSON.stringify(released)})) await sleep(10); } });`,
  );
  const cluster = await started({ ...PATIENT, app });
  const queries = [];
  for (let count = 0; count < 8; count++) {
    queries.push(cluster.query());
    await cluster.submit("a");
  }
  writeFileSync(released, "");
  expect(await Promise.all(queries)).toHaveLength(8);
});
