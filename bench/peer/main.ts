import { Command } from "commander";
import { messageOf } from "../../src/base/errors.js";
import { describeHardware, hardware } from "../../src/base/hardware.js";
import { duration } from "../../src/report/format.js";
import { gridMarkdown } from "../../src/report/table.js";
import { readTiming, refuse } from "../arguments.js";
import { disturbedNote, whenQuiet } from "../quiet.js";
import { cometBft, cometBftVersion } from "./engines/cometbft.js";
import type { Engine } from "./engines/engine.js";
import { malachite, malachiteVersion } from "./engines/malachite.js";
import { ourProcesses, ourThreads, ourVersion } from "./engines/ours.js";
import { LIGHT_TX_PER_SECOND } from "./load.js";
import { measure } from "./measure.js";
import { comparisonGrid, type Row } from "./table.js";
import { LEAST_BLOCKS } from "./window.js";

const given = new Command("bench:peers")
  .option("--cometbft <path>", "a CometBFT binary")
  .option("--malachite <path>", "a binary of Malachite's test application")
  .option("--repeats <n>", "runs of each engine", "3")
  .option("--warmup <time>", "the least before each timed run", "10s")
  .option("--duration <time>", "the least of each timed run", "5s")
  .parse()
  .opts<Record<string, string | undefined>>();

const { repeats, ...window } = readTiming(given);
const rows: (Row & Engine)[] = [];
const versions = [await ourVersion()];

async function addPeer(side: Row["side"], binary: string, versionOf: typeof cometBftVersion, engines: Engine[]) {
  const version = await versionOf(binary).catch((error) =>
    refuse(`${binary} did not tell its version: ${messageOf(error).trim()}. Give the path of a ${side} binary.`),
  );
  versions.push(`${side} ${version}`);
  rows.push(...engines.map((engine) => ({ ...engine, side, repeats: [] })));
}

if (given.cometbft) await addPeer("CometBFT", given.cometbft, cometBftVersion, cometBft(given.cometbft));
if (given.malachite) await addPeer("Malachite", given.malachite, malachiteVersion, [malachite(given.malachite)]);
rows.push(
  { ...ourProcesses("fast"), side: "ours", hasTargets: true, repeats: [] },
  { ...ourProcesses("classic"), side: "ours", repeats: [] },
  { ...ourThreads(), side: "ours", repeats: [] },
);

try {
  // The engines take turns, so that a slow spell of the machine does not fall on one alone.
  for (let repeat = 1; repeat <= repeats; repeat++) {
    for (const row of rows) {
      console.error(`repeat ${repeat} of ${repeats}: ${row.name}`);
      row.repeats.push(await whenQuiet(row.name, 1, () => measure(row, window)));
    }
  }
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exit(1);
}

console.log(`${gridMarkdown(comparisonGrid(rows))}

Rates are medians of ${repeats} ${repeats === 1 ? "repeat" : "repeats"}, each timed for at least ${duration(window.durationMs)} and ${LEAST_BLOCKS.measured} blocks, after at least ${duration(window.warmupMs)} and ${LEAST_BLOCKS.warmup} blocks.
Latencies are of \`broadcast_tx_commit\` at ${LIGHT_TX_PER_SECOND} tx/s. No engine indexes transactions.
${describeHardware(hardware())}. ${versions.join(", ")}.${disturbedNote()}`);
