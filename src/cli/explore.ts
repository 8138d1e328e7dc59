import { resolve } from "node:path";
import type { ProtocolName } from "../consensus/protocols.js";
import { duration, figure, plural } from "../report/format.js";
import { type Campaign, type Exploration, explore } from "../tools/explore/campaign.js";
import { saveFailure } from "../tools/explore/failure-file.js";
import { readFlags } from "../tools/explore/flags.js";
import type { LevelName, Problem } from "../tools/explore/level.js";
import { EXIT_CODES, type Flags, type Io, toJson } from "./io.js";
import { shellQuote } from "./shell.js";

const PROGRESS_INTERVAL_MS = 200;

/** What `explore --json` prints. */
export interface ExploreReport {
  schemaVersion: 1;
  outcome: "ok" | "violation" | "interrupted";
  seed: number;
  protocol: ProtocolName;
  asPrinted: boolean;
  /** `null` if each run drew its own. */
  nodes: number | null;
  threads: number;
  elapsedMs: number;
  /** The totals of each level that was searched. */
  levels: Exploration["levels"];
  failure:
    | (Problem & { level: LevelName; run: number; size: number; originalSize: number; file: string; command: string })
    | null;
}

export async function exploreCommand({ json: _, ...flags }: Flags, io: Io): Promise<number> {
  const { campaign, out } = readFlags(flags, io.warn);
  const startMs = performance.now();
  let shownMs = -Infinity;
  const { levels, failure } = await explore(campaign, io.signal, (soFar) => {
    if (performance.now() - shownMs < PROGRESS_INTERVAL_MS) return;
    shownMs = performance.now();
    const runs = Object.entries(soFar).map(([level, { runs }]) => `${figure(runs)} ${level} runs`);
    io.progress(`${duration(shownMs - startMs)}: ${runs.join(", ")}`);
  });

  const { seed, protocol, asPrinted, nodes = null, threads } = campaign;
  const report: ExploreReport = {
    schemaVersion: 1,
    outcome: failure ? "violation" : io.signal.aborted ? "interrupted" : "ok",
    seed,
    protocol,
    asPrinted,
    nodes,
    threads,
    elapsedMs: Math.round(performance.now() - startMs),
    levels,
    failure: failure ? save(failure, campaign, out) : null,
  };
  io.print(io.json ? toJson(report) : describe(report));
  return EXIT_CODES[report.outcome];
}

function save(
  failure: NonNullable<Exploration["failure"]>,
  { seed, asPrinted }: Campaign,
  out: string | undefined,
): ExploreReport["failure"] {
  const { level, run, invariant, message, size, originalSize } = failure;
  const file = saveFailure(out ?? resolve(`failure-${level}-seed${seed}-run${run}.json`), failure);
  const verb = level === "core" ? "replay" : "simulate";
  const command = `fast-tendermint ${verb} ${shellQuote(file)}${asPrinted ? " --as-printed" : ""}`;
  return { level, run, invariant, message, size, originalSize, file, command };
}

function describe({ outcome, seed, protocol, asPrinted, threads, elapsedMs, levels, failure }: ExploreReport): string {
  const lines = [
    `Explored ${protocol}${asPrinted ? " as printed" : ""}, seed ${seed}, for ${duration(elapsedMs)} on ${plural(threads, "thread")}.`,
  ];
  for (const [level, { runs, reached }] of Object.entries(levels)) {
    lines.push("", row(`${level} runs`, runs));
    for (const [name, times] of Object.entries(reached)) {
      lines.push(row(`  ${name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}`, times));
    }
  }
  lines.push("");
  if (failure) {
    const { level, run, invariant, message, size, originalSize, command } = failure;
    const unit = level === "core" ? "inputs" : "fault events and Byzantine nodes";
    lines.push(`Failure in ${level} run ${run} (${invariant}): ${message}`);
    lines.push(`Saved with ${size} of its ${originalSize} ${unit}. To see it again:`, `  ${command}`);
  } else lines.push(outcome === "interrupted" ? "Interrupted. No failure found so far." : "No failure found.");
  return lines.join("\n");
}

const row = (label: string, number: number) => label.padEnd(28) + figure(number).padStart(14);
