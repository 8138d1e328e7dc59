import { PROTOCOLS } from "../consensus/protocols.js";
import type { Latency, Result } from "../coordinator/result.js";
import { schedulesClient } from "../scenario/faults.js";
import type { Scenario } from "../scenario/scenario.js";
import { bytes, duration, figure, plural, printable } from "./format.js";

const NO_DECISION = "there is no decision to time";

/** One line that says what was run. */
export function describeScenario(scenario: Scenario, simulated: boolean, generator?: Result["generator"]): string {
  const { protocol, nodes, maxFaulty, crypto, verify, poolSize, blockTxs, txSize, signedTxs, rate, signatures } =
    scenario;
  const checks = verify === "inline" ? "inline" : `${verify === "shared" ? "shared " : ""}pool of ${poolSize}`;
  const txs = `${signedTxs ? "signed " : ""}${bytes(generator?.meanTxBytes ?? txSize)}`;
  const load = rate
    ? `${figure(rate)} tx/s of ${txs}`
    : schedulesClient(scenario)
      ? "load from events"
      : blockTxs === 0
        ? "empty blocks"
        : `blocks of ${figure(blockTxs)} × ${txs}`;
  const how = simulated ? `SIMULATED, ${signatures} signatures` : `${crypto}, ${checks}`;
  const options: string[] = (["pipeline", "earlyTimeouts"] as const).filter((option) => scenario[option]);
  if (scenario.runtime === "processes" && !simulated) options.unshift("processes");
  return `${PROTOCOLS[protocol].title}: ${[`n=${nodes}`, `f=${maxFaulty}`, ...options, how, load].join(", ")}`;
}

/** The facts of a run, as labels and values. */
export function summaryRows(result: Result): [label: string, value: string][] {
  const { heights, signatures, messages, transactions, evidence, witness, scenario, latencySamples, fullBlocks } =
    result;
  const each = (count: number) => figure(count / Math.max(heights, 1));
  const per = heights > 0 ? " per height" : " in all";
  const counted = (
    counts: Readonly<Record<string, number>>,
    words: Record<string, string>,
    word = (count: number, text: string) => `${figure(count)} ${text}`,
  ) =>
    Object.entries(counts)
      .filter(([, count]) => count > 0)
      .map(([key, count]) => word(count, words[key] ?? key))
      .join(", ");
  const warmup = scenario.warmup > 0 ? `, after a warm-up of ${duration(scenario.warmup)}` : "";
  const accused = [...new Set(evidence.map(({ node }) => node))];
  const down = result.nodes.filter(({ up }) => !up).map(({ id }) => id);

  const rows: [string, string][] = [
    ["outcome", result.reason ? `${result.outcome}: ${result.reason}` : result.outcome],
    ["decided", `${heights > 0 ? plural(heights, "height") : "no height"} in ${duration(result.elapsedMs)}${warmup}`],
    ["throughput", `${figure(result.heightsPerSecond)} heights/s, ${figure(result.txPerSecond)} tx/s`],
    ["latency", latency(result.latencyMs, latencySamples.blocks, whyNoLatency(result))],
    ["tx latency", result.txLatencyMs ? latency(result.txLatencyMs, latencySamples.txs, NO_DECISION) : ""],
    [
      "txs",
      result.txLatencyMs
        ? `${figure(transactions.submitted)} submitted, ${figure(transactions.refused)} refused, ${figure(transactions.unfinished)} unfinished`
        : "",
    ],
    [
      "full blocks",
      scenario.rate && fullBlocks > 0
        ? `${figure(fullBlocks)} of ${figure(heights)}, at ${plural(scenario.blockTxs, "transaction")}`
        : "",
    ],
    [
      "rounds",
      Object.entries(result.rounds)
        .map(([round, count]) => `${figure(count)} in round ${round}`)
        .join(", "),
    ],
    ["signatures", `${each(signatures.signed)} signed, ${each(signatures.verified)} verified${per}`],
    ["messages", `${each(messages.sent)} sent, ${bytes(messages.bytes / Math.max(heights, 1))}${per}`],
    [
      "dropped",
      counted(result.dropped, {
        wrongChain: "from another chain",
        unknownKey: "from an unknown key",
        outOfBounds: "out of bounds",
      }),
    ],
    [
      "recovery",
      counted(
        result.recovery,
        {
          reproposals: "re-proposal",
          roundSkips: "round skip",
          statuses: "status request",
          catchUps: "fetched block",
          fetchedSnapshots: "fetched snapshot",
          restarts: "restart",
        },
        plural,
      ),
    ],
    [
      "evidence",
      accused.length > 0 ? `${plural(evidence.length, "equivocation")} kept, by node ${accused.join(", ")}` : "",
    ],
    ["down", down.length > 0 ? `node ${down.join(", ")}` : ""],
    ["witness", witness ? `noble accepts the certificate of height ${figure(witness.height)}` : ""],
    ...result.warnings.map((warning): [string, string] => ["warning", warning]),
    ...result.notes.map((note): [string, string] => ["note", note]),
  ];
  return rows.filter(([, value]) => value !== "");
}

export function summaryText(result: Result): string {
  const { name } = result.scenario;
  const title = describeScenario(result.scenario, result.simulated, result.generator);
  const lines = [
    name ? `${name} (${title})` : title,
    ...summaryRows(result).map(([label, value]) => `  ${label.padEnd(11)} ${value}`),
  ];
  return lines.map(printable).join("\n");
}

/** Why a run has no sample of its blocks' latency. */
export function whyNoLatency({ heights, nodes }: Result): string {
  if (heights === 0) return NO_DECISION;
  return nodes.some(({ byzantine }) => byzantine)
    ? "a Byzantine proposer's blocks are not timed, and no other block was"
    : "the decided blocks were not proposed in this run";
}

function latency({ mean, p50, p90, p99, max }: Latency, samples: number, whyNone: string): string {
  if (samples === 0) return `not measured: ${whyNone}`;
  return `p50 ${figure(p50)} ms, p90 ${figure(p90)}, p99 ${figure(p99)}, max ${figure(max)}, mean ${figure(mean)}`;
}
