import type { Result } from "../../coordinator/result.js";
import { SAMPLED_NODES } from "../../harness/arrival-sampler.js";
import type { SignedClaim } from "../../harness/evidence.js";
import { schedulesClient } from "../../scenario/faults.js";
import { duration, figure, plural } from "../format.js";
import { describeScenario, summaryRows, whyNoLatency } from "../summary.js";
import { curvesSvg, wantsLog } from "./curves.js";
import { conflictingBlocks, diagramSvg, withoutLateMessages } from "./diagram.js";
import { describeFault } from "./faults.js";
import { shortId } from "./labels.js";
import type { Content } from "./markup.js";
import { aside, facts, foldedTable, page, paragraph, plotted, section } from "./page.js";
import { runBanners, scenarioSection, withoutBanners } from "./provenance.js";
import { spansOf } from "./spans.js";
import { throughputSvg } from "./throughput.js";

const STEPS = {
  fast: "A good round takes two steps: proposal and precommit.",
  classic: "A good round takes three steps: proposal, prevote and precommit.",
};

export function runPage(result: Result): string {
  const { scenario, simulated, machine } = result;
  return page(scenario.name || (simulated ? "Simulation" : "Run"), machine, [
    aside(describeScenario(scenario, simulated, result.generator)),
    paragraph(scenario.description),
    runBanners(result),
    section("Summary", facts(withoutBanners(summaryRows(result)))),
    section("Throughput over time", throughput(result), faultTable(result)),
    section("Latency distribution", latency(result)),
    section("Messages of one height", diagram(result)),
    section("Nodes", nodeTable(result)),
    result.evidence.length > 0 && section("Evidence of equivocation", evidenceTable(result)),
    scenarioSection("Scenario", scenario, simulated ? "simulate" : "run"),
  ]);
}

function throughput(result: Result): Content {
  const { faults, simulated, scenario } = result;
  const spans = spansOf(result);
  if (spans.length === 0) return paragraph("No time passed, so there is no rate to draw.");
  return [
    plotted(throughputSvg(spans, "heightsPerSecond", faults, simulated)),
    // Without a rate every block is full, so a plot of tx/s would repeat the plot of heights/s.
    schedulesClient(scenario) && plotted(throughputSvg(spans, "txPerSecond", faults, simulated)),
    aside([
      "Each step is the mean rate from one decision to a later one. ",
      "A height counts here once a correct node decides it, and in the summary once the slowest does.",
      faults.length > 0 && " Dashed lines mark the faults, which name nodes by id.",
    ]),
  ];
}

function faultTable({ faults }: Result): Content {
  const rows = faults.map((fault, index) => [`#${index + 1}`, describeFault(fault), duration(fault.at)]);
  return rows.length > 0 && foldedTable({ head: ["", "fault", "at"], rows, labels: 2 });
}

function latency(result: Result): Content {
  const { latencySamples, latencyMs, latencyPercentilesMs, rounds } = result;
  if (latencySamples.blocks === 0) return paragraph(`There is no latency to draw: ${whyNoLatency(result)}.`);
  const late = Object.entries(rounds).reduce((sum, [round, count]) => sum + (round === "0" ? 0 : count), 0);
  return [
    plotted(
      curvesSvg({
        x: { label: "percentile (% of decisions)" },
        y: { label: "latency (ms)", log: wantsLog(latencyPercentilesMs) },
        series: [{ name: "", points: latencyPercentilesMs.map((y, x) => ({ x, y })) }],
        labelled: [
          { x: 50, y: latencyMs.p50, label: `p50 ${duration(latencyMs.p50)}` },
          { x: 99, y: latencyMs.p99, label: `p99 ${duration(latencyMs.p99)}` },
        ],
      }),
    ),
    aside([
      "From the building of a block to its decision, at each correct node. ",
      "Failed rounds before that block was built are left out: they show in the throughput.",
      late > 0 && ` Here, ${plural(late, "height")} took more than one round.`,
      result.nodes.some(({ byzantine }) => byzantine) && " Blocks that a Byzantine node proposed are left out too.",
    ]),
  ];
}

function diagram({ heightTrace, nodes, scenario, simulated, violation }: Result): Content {
  if (!heightTrace) return paragraph("No decided height was traced, so there are no messages to draw.");
  const shown = withoutLateMessages(heightTrace);
  const instantLinks = !simulated && nodes.length > 1 && scenario.delay === 0 && !scenario.regions;
  const proposed = heightTrace.messages.some(({ type }) => type === "proposal");
  const late = heightTrace.messages.length - shown.messages.length;
  return [
    plotted(diagramSvg(shown, nodes.slice(0, SAMPLED_NODES))),
    aside([
      `Height ${figure(shown.height)}. `,
      nodes.length === 1
        ? "A single node has no one to send to."
        : `Each line runs from a message's sending to its arrival, at the dot. ${STEPS[scenario.protocol]}`,
      conflictingBlocks(shown).length > 0 && " There was more than one block, so the colours tell the blocks apart.",
      violation &&
        violation.height !== shown.height &&
        ` The violation is at another height, ${figure(violation.height)}.`,
      instantLinks && " With no delay on the links the steps run together; --delay 10ms sets them apart.",
      nodes.length > SAMPLED_NODES &&
        ` Only the first ${SAMPLED_NODES} of the ${nodes.length} nodes are traced${proposed ? "" : ", and no proposal passed between them"}.`,
      late > 0 && ` Left out: ${plural(late, "message")} that arrived long after the last decision.`,
    ]),
  ];
}

function nodeTable({ nodes, scenario }: Result): Content {
  return foldedTable({
    head: ["node", "behaviour", "at the end", "last block", "height", "power"],
    rows: nodes.map(({ id, up, byzantine, height, head }) => [
      String(id),
      byzantine ? `Byzantine: ${scenario.byzantine[id]}` : "correct",
      up ? "up" : "down",
      height > 0 ? shortId(head) : "none",
      figure(height),
      figure(scenario.powers[id] ?? 1),
    ]),
    labels: 4,
  });
}

function evidenceTable({ evidence }: Result): Content {
  const claim = ({ id, validRound }: SignedClaim) =>
    `${id === null ? "nil" : shortId(id)}${validRound >= 0 ? `, valid round ${validRound}` : ""}`;
  return [
    foldedTable({
      head: ["node", "message", "first", "second", "height", "round"],
      rows: evidence.map(({ node, type, first, second, height, round }) => [
        ...[String(node), type, claim(first), claim(second)],
        ...[height, round].map(figure),
      ]),
      labels: 4,
    }),
    aside("The full ids and the signatures are in the output of --json."),
  ];
}
