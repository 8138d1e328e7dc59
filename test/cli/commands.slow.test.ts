import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BACKENDS } from "../support/backends.js";
import { cli, scratch } from "../support/cli.js";

test("bench --saturate brackets the rate that blocks can carry", async () => {
  // 50 transactions every 20 ms.
  const { stdout } = await cli(
    "bench",
    "--simulate",
    "--saturate",
    "--block-txs",
    "50",
    "--delay",
    "10",
    "--duration",
    "1s",
    "--repeats",
    "1",
  );
  expect(stdout).toContain("Saturates between 2,500 and 3,000 tx/s.");
});

test("profile's figures add up or it says why not, and it records every thread", async () => {
  const directory = scratch();
  const trace = join(directory, "trace.json");
  const patient = ["--timeout-propose", "60s", "--repair-interval", "60s"];
  const { code, stdout } = await cli(
    "profile",
    "--heights",
    "6",
    "--block-txs",
    "2",
    "--pool-size",
    "2",
    ...patient,
    "--json",
    "--cpu-prof",
    directory,
    "--trace",
    trace,
  );
  const { breakdown, backends, variants, bottleneck, run } = JSON.parse(stdout);
  expect(code).toBe(0);
  expect(backends.map(({ backend }) => backend)).toEqual(BACKENDS);
  expect(breakdown.expectedSignatureMs).toBeCloseTo(
    (run.signatures.signed * backends[0].signUs + run.signatures.verified * backends[0].verifyUs) / 1000,
  );
  expect(breakdown.discrepancy === null).toBe(
    Math.abs(breakdown.signatureMs / breakdown.expectedSignatureMs - 1) <= 0.2,
  );
  expect(variants.map(({ label }) => label)).toEqual(expect.arrayContaining(["inline", "pool of 1", "2 signed txs"]));
  expect(bottleneck).toMatch(/^The bottleneck is /);

  const profiles = readdirSync(directory).filter((name) => name.endsWith(".cpuprofile"));
  expect(profiles).toHaveLength(6 + 2 + 1);
  for (const name of profiles)
    expect(JSON.parse(readFileSync(join(directory, name), "utf8")).nodes.length).toBeGreaterThan(0);

  // The trace also shows that, in pool mode, validators sign and only pool threads verify.
  const { traceEvents } = JSON.parse(readFileSync(trace, "utf8"));
  const roleOf = new Map(
    traceEvents.filter(({ ph }) => ph === "M").map(({ tid, args }) => [tid, args.name.split(" ")[0]]),
  );
  const rolesIn = (span) => [
    ...new Set(traceEvents.filter(({ name }) => name === span).map(({ tid }) => roleOf.get(tid))),
  ];
  expect([rolesIn("sign"), rolesIn("verify")]).toEqual([["validator"], ["pool"]]);
});
