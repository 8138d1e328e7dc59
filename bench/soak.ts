/** The checks that take too long for a test, or depend on speed. Each throws, or says what it saw. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../src/base/errors.js";
import { run, simulate, startCluster } from "../src/index.js";
import { figure, percent } from "../src/report/format.js";
import { chosen, refuse } from "./arguments.js";
import { decodingCost } from "./decoding/cost.js";
import { killRepeatedly } from "./kills.js";
import { inOwnProcess } from "./processes.js";
import { whenQuiet } from "./quiet.js";
import { loadServer } from "./serve-load.js";
import { snapshotGrowth } from "./snapshots.js";

function judged(holds: boolean, seen: string): string {
  if (!holds) throw new Error(seen);
  return seen;
}

async function peakRatio(limit: number, base: string[], other: string[]): Promise<string> {
  const peakMb = async (args: string[]) => (await inOwnProcess("run", ...args)).machine.peakRssBytes / 1e6;
  const [baseMb, otherMb] = [await peakMb(base), await peakMb(other)];
  return judged(
    otherMb <= limit * baseMb,
    `peak RSS ${figure(otherMb)} MB against ${figure(baseMb)} MB: ${figure(otherMb / baseMb)}×, limit ${limit}×`,
  );
}

/** A hostile node must cost little more than one that says nothing, on free links and on slow ones. */
async function againstSilent(strategy: string): Promise<string> {
  const lines: string[] = [];
  let holds = true;
  for (const network of [[], ["--bandwidth", "100Mbit"]]) {
    const under = (name: string) => inOwnProcess("run", "--duration", "10s", "--byzantine", `1:${name}`, ...network);
    const [silent, hostile] = [await under("silent"), await under(strategy)];
    const rate = hostile.heightsPerSecond / silent.heightsPerSecond;
    const memory = hostile.machine.peakRssBytes / silent.machine.peakRssBytes;
    holds &&= rate >= 0.5 && memory <= 1.5;
    lines.push(`${network[1] ?? "no limit"}: ${figure(rate)}× the heights/s and ${figure(memory)}× the peak RSS`);
  }
  return judged(holds, `against a silent node, ${lines.join("; ")}; limits 0.5× and 1.5×`);
}

const CHECKS: Record<string, () => Promise<string>> = {
  async kills() {
    const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-soak-"));
    // A failure leaves its directory behind, to be looked into.
    const { kills, midMigration, midSnapshot, blocks, submits } = await killRepeatedly(directory, 1000);
    rmSync(directory, { recursive: true });
    return judged(
      midMigration > 0 && midSnapshot > 0,
      `${figure(kills)} SIGKILLs, ${figure(midMigration)} of them in mid-migration and ${figure(midSnapshot)} in a snapshot, prune or restore, lost none of ${figure(blocks)} reported blocks and ${figure(submits)} acknowledged submits`,
    );
  },

  async snapshots() {
    const { ratio, lines } = await snapshotGrowth(1_000_000);
    const heading = "a million writes to 1,000 keys against 100,000; limit 1.5× for each time, and for the pruned size";
    return judged(ratio <= 1.5, [heading, ...lines].join("\n        "));
  },

  async "catch-up"() {
    // Node 5 has too little power to be missed, or to hold the others up with its turns.
    const cluster = await startCluster({ powers: [1000, 1000, 1000, 1000, 1000, 1] });
    await cluster.inject({ crash: 5 });
    let height = 0;
    while (height < 5000) ({ height } = await cluster.submit("a=1"));
    await cluster.inject({ restart: 5 });
    for (const endMs = performance.now() + 15_000; performance.now() < endMs; ) await cluster.submit("a=2");
    await sleep(2000);
    const { nodes, recovery, outcome } = await cluster.stop();
    const [first, last] = [nodes[0]?.height ?? 0, nodes[5]?.height ?? 0];
    const seen = `node 5 fetched ${figure(recovery.catchUps)} blocks and reached height ${figure(last)}, while the others went from ${figure(height)} to ${figure(first)}`;
    return judged(outcome === "ok" && last === first && first > height + 100, seen);
  },

  async latency() {
    const gaps: string[] = [];
    let close = true;
    for (const [protocol, delay] of [
      ["fast", 50],
      ["classic", 50],
      ["fast", 30],
      ["fast", 20],
      ["classic", 20],
    ] as const) {
      const real = (await whenQuiet("latency", 3, () => run({ protocol, delay }))).latencyMs.p50;
      const virtual = (await simulate({ protocol, delay })).latencyMs.p50;
      close &&= real >= virtual && real <= 1.1 * virtual;
      gaps.push(`${protocol} at ${delay} ms: median ${real.toFixed(1)} ms, simulated ${virtual}`);
    }
    return judged(close, `${gaps.join("; ")}; limit 10% apart`);
  },

  async idle() {
    const cluster = await startCluster();
    await cluster.submit("a=1");
    await sleep(1000);
    const before = process.cpuUsage();
    await sleep(5000);
    const { user, system } = process.cpuUsage(before);
    const startMs = performance.now();
    await cluster.submit("a=2");
    const answerMs = performance.now() - startMs;
    await cluster.stop();
    const share = (user + system) / 5e6;
    return judged(
      share < 0.05 && answerMs < cluster.scenario.timeoutPropose,
      `${percent(share)} of one core, and the next submit took ${figure(answerMs)} ms`,
    );
  },

  async serve() {
    const { SOAK_SERVE_SECONDS = "600", SOAK_SERVE_FLAGS = "" } = process.env;
    const seconds = Number(SOAK_SERVE_SECONDS);
    if (!(seconds >= 10)) refuse(`SOAK_SERVE_SECONDS is ${SOAK_SERVE_SECONDS}. Give a number from 10 up.`);
    const { rssBytes, counts } = await loadServer(seconds, SOAK_SERVE_FLAGS.split(" ").filter(Boolean));
    const peaksMb = [0, 1, 2, 3, 4].map(
      (fifth) => Math.max(...rssBytes.slice((fifth * seconds) / 5, ((fifth + 1) * seconds) / 5)) / 1e6,
    );
    // The heaps, the caches and the index fill in the first fifth.
    const [, settledMb = 0, ...laterMb] = peaksMb;
    const growth = Math.max(...laterMb) / settledMb;
    const load = `${figure(counts.writes)} writes, ${figure(counts.reads)} reads and ${figure(counts.events)} events in ${seconds} s`;
    return judged(
      growth <= 1.15 && counts.writes > 0,
      `${load}; peak RSS by fifths ${peaksMb.map((mb) => figure(mb)).join(", ")} MB: ${figure(growth)}× the second, limit 1.15×`,
    );
  },

  async decoding() {
    const { ratio, lines } = decodingCost();
    const heading = `the worst frame costs ${figure(ratio)}× the largest honest one, a full block with its certificate; limit 10×`;
    return judged(ratio <= 10, [heading, ...lines].join("\n        "));
  },

  leech: () => againstSilent("leech"),
  exhaust: () => againstSilent("exhaust"),
  flood: () => peakRatio(1.5, ["--duration", "20s"], ["--duration", "20s", "--byzantine", "5:flood"]),
  memory: () => peakRatio(1.25, ["--duration", "10s"], ["--duration", "100s"]),
  "memory-empty": () =>
    peakRatio(1.25, ["--block-txs", "0", "--duration", "10s"], ["--block-txs", "0", "--duration", "100s"]),
};

for (const [name, check] of chosen(CHECKS, process.argv.slice(2))) {
  try {
    console.log(`ok      ${name}: ${await check()}`);
  } catch (error) {
    console.log(`FAILED  ${name}: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
