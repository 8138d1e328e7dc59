import { LIMITS } from "../base/limits.js";
import { PROTOCOLS } from "../consensus/protocols.js";
import type { Placement } from "../faults/links.js";
import { timeoutMs } from "../replica/timing.js";
import type { Scenario } from "./scenario.js";
import type { Settings } from "./schema.js";

type Timeouts = Pick<Scenario, "timeoutPropose" | "timeoutPrecommit" | "repairInterval" | "stallTimeout">;
type Basis = Omit<Scenario, keyof Timeouts>;

/** Nominal costs, the same on every machine, so that a scenario's timeouts are too. */
const VERIFY_MS = { native: 0.1, noble: 1.5 };
const BYTES_PER_MS = { native: 200_000, noble: 50_000 };

/**
 * A standing cluster's default `blockTxs` is a ceiling that few blocks reach. Timeouts for that many signatures would give a
 * dead proposer over a minute, so they allow for this many, and grow when blocks need more.
 */
const USUAL_SIGNED_TXS = 500;

/** The defaults meet Lemma 4 for the configured network, with room for a busy CPU. docs/scenarios.md has the formulas. */
export function deriveTimeouts(scenario: Basis, given: Settings, placement: Placement | undefined): Timeouts {
  const steps = 1 + PROTOCOLS[scenario.protocol].votes.length;
  const blockBytes = scenario.blockTxs * scenario.txSize;
  const delta = slowestLinkMs(scenario, placement);
  const usualTxs = given.blockTxs ?? Math.min(scenario.blockTxs, USUAL_SIGNED_TXS);
  const room = 50 + 4 * heightCostMs(scenario, steps - 1, blockBytes, usualTxs);

  const bounded = (ms: number) => Math.min(Math.ceil(ms), LIMITS.timeMs);
  const timeoutPrecommit = given.timeoutPrecommit ?? bounded(2 * delta + room);
  const timeoutPropose = given.timeoutPropose ?? bounded(2 * delta + timeoutPrecommit + 2 * room);
  // Longer than a good height, even for a node that decided the last one a step early.
  const repairInterval = given.repairInterval ?? bounded((steps + 1) * delta + room);
  const timing = { timeoutPropose, timeoutPrecommit, repairInterval };

  // Long enough for every faulty node to waste a round, one after another, and for two more rounds to fail.
  const crashed = scenario.faults.flatMap((fault) => ("crash" in fault ? fault.crash : []));
  const faulty = new Set([...crashed, ...Object.keys(scenario.byzantine).map(Number)]).size;
  let roundsMs = 0;
  for (let round = 0; round < faulty + 3; round++) {
    roundsMs +=
      timeoutMs(timing, "propose", round) + timeoutMs(timing, "precommit", round) + repairInterval + steps * delta;
  }
  const stallTimeout = given.stallTimeout ?? bounded(Math.max(3000, roundsMs) * retriesFor(scenario.loss));
  return { ...timing, stallTimeout };
}

/** The paper's Δ: the longest that a message can take, with the time to send a block to every peer. */
export function slowestLinkMs(scenario: Basis, placement: Placement | undefined): number {
  const { nodes, blockTxs, txSize, bandwidth, delay, jitter } = scenario;
  const sendingMs = bandwidth ? (1000 * (nodes - 1) * (blockTxs * txSize + 500)) / bandwidth : 0;
  const farthestMs = (placement?.delayMs.flat() ?? []).reduce((most, ms) => Math.max(most, ms), 0);
  return delay + jitter + farthestMs + sendingMs;
}

/** About how many tries it takes for a message, a request for it and the answer to get through. */
export function retriesFor(loss: number): number {
  return loss < 1 ? Math.min(1 / (1 - loss) ** 3, 100) : 1;
}

/** What a height would take if one core did the work of all nodes. */
function heightCostMs(scenario: Basis, voteSteps: number, blockBytes: number, txs: number): number {
  const { crypto, signedTxs, signCost = 0, verifyCost = 0 } = scenario;
  const kind = crypto === "noble" ? "noble" : "native";
  // Larger clusters are simulated, where nodes do not share a CPU.
  const nodes = scenario.nodes > LIMITS.threadNodes ? 32 : scenario.nodes;
  const txChecks = signedTxs ? txs : 0;
  const shared = nodes * ((voteSteps * nodes + txChecks) * VERIFY_MS[kind] + blockBytes / BYTES_PER_MS[kind]);
  return shared + (voteSteps * scenario.nodes + txChecks) * verifyCost + (1 + voteSteps + txChecks) * signCost;
}
