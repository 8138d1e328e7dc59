import { expect, test } from "vitest";
import { cli } from "../support/cli.js";

const bench = (words) => cli("bench", "--simulate", ...words.split(" "));

test("--baseline passes the run that it was saved from, and exits 1 on a slower one", async () => {
  const flags = "--delay 50,100 --rate 400 --duration 1s --repeats 2 --baseline test/fixtures/bench-0.1.0.json";
  expect(await bench(flags)).toMatchObject({ code: 0, stdout: expect.stringContaining("No regression.") });
  const slower = await bench(`${flags} --protocol classic`);
  expect(slower.code).toBe(1);
  expect(slower.stdout).toMatch(/p50 ms +100 +150 +\+50\.0% +0\.5% +WORSE/);
});

test("--saturate reads 20,000 tx/s as 20,000, and says when its own cap on blocks was the limit", async () => {
  const { stdout } = await bench("--saturate --delay 50ms --warmup 1s --duration 1s --rate 20000 --repeats 1");
  expect(stdout).toMatch(/\n +20000 +10 +20,000 /);
  expect(stdout).toContain("between 40,000 and 50,000 tx/s. Blocks were then full at their cap of 4,000 transactions");
});

test("a list that may be misread warns on stderr, and leaves --json whole", async () => {
  const { stdout, stderr } = await bench("--block-txs 2,500 --heights 1 --repeats 1 --json");
  expect(JSON.parse(stdout).rows.map(({ point }) => point.blockTxs)).toEqual([2, 500]);
  expect(stderr).toContain("warning: --block-txs 2,500 is read as 2 and 500. For 2500, write 2500.");
});

test("a rate far beyond a cluster on threads is refused, and not left unfinished", async () => {
  const { transactions } = JSON.parse((await cli("run", "--rate", "1e7", "--duration", "1s", "--json")).stdout);
  expect(transactions.unfinished).toBeLessThanOrEqual(50_000);
  expect(transactions.refused).toBeGreaterThan(9e6);
});
