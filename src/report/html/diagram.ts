import { dot, link, ruleY } from "@observablehq/plot";
import type { HeightTrace, NodeResult } from "../../coordinator/result.js";
import { chartSvg, type LegendEntry, X_AXIS } from "./chart.js";
import { shortId, widest } from "./labels.js";
import { COLOURS } from "./palette.js";

/** A step is known by its colour, or by its dash where the colours are needed for blocks. */
const STEPS = [
  { type: "proposal", colour: COLOURS.vermilion, dash: "none" },
  { type: "prevote", colour: COLOURS.green, dash: "2 3" },
  { type: "precommit", colour: COLOURS.blue, dash: "7 3" },
] as const;
const BLOCK_COLOURS = [COLOURS.blue, COLOURS.vermilion, COLOURS.green, COLOURS.purple, COLOURS.orange];
const NO_BLOCK_COLOUR = "#8a8a8a";

const PROPOSALS = { strokeWidth: 2 };
const FEW_VOTES = { strokeWidth: 1.3, strokeOpacity: 0.8 };
const MANY_VOTES = { strokeWidth: 0.8, strokeOpacity: 0.45 };

/** Leaves out messages that arrived long after the last decision, which would squeeze the steps that led to the decisions into a corner. */
export function withoutLateMessages(trace: HeightTrace): HeightTrace {
  const decidedMs = Math.max(0, ...trace.decisions.map(({ atMs }) => atMs));
  return { ...trace, messages: trace.messages.filter(({ arrivedMs }) => arrivedMs <= 1.5 * decidedMs) };
}

/** The blocks that were decided or proposed, in that order, if there is more than one. */
export function conflictingBlocks({ messages, decisions }: HeightTrace): string[] {
  const proposals = messages.filter(({ type }) => type === "proposal");
  const ids = [...new Set([...decisions, ...proposals].flatMap(({ id }) => id ?? []))];
  return ids.length > 1 ? ids.slice(0, BLOCK_COLOURS.length) : [];
}

/** Draws a lane for each of `nodes`, and a line for each message, from its sending to its arrival. */
export function diagramSvg(trace: HeightTrace, nodes: readonly NodeResult[]): string {
  const { height, messages, decisions } = trace;
  const blocks = conflictingBlocks(trace);
  const byBlock = blocks.length > 0;
  const blockColour = ({ id }: { id: string | null }) => BLOCK_COLOURS[blocks.indexOf(id ?? "")] ?? NO_BLOCK_COLOUR;
  const blockLegend = blocks.map(
    (id): LegendEntry => ({ name: `block ${shortId(id)}`, colour: blockColour({ id }), shape: "box" }),
  );
  if (byBlock && messages.some((message) => blockColour(message) === NO_BLOCK_COLOUR))
    blockLegend.push({ name: "nil or another block", colour: NO_BLOCK_COLOUR, shape: "box" });
  const names = new Map(nodes.map(({ id, byzantine }) => [id, `node ${id}${byzantine ? " (Byzantine)" : ""}`]));
  const lanes = [...names.keys()];
  const steps = STEPS.map((step) => ({ ...step, sent: messages.filter(({ type }) => type === step.type) })).filter(
    ({ sent }) => sent.length > 0,
  );
  const times = [
    0,
    ...messages.flatMap(({ sentMs, arrivedMs }) => [sentMs, arrivedMs]),
    ...decisions.map(({ atMs }) => atMs),
  ];

  return chartSvg({
    summary: `the messages of height ${height}`,
    legend: [
      ...steps.map(
        ({ type, colour, dash }): LegendEntry =>
          byBlock ? { name: type, colour: COLOURS.ink, shape: "line", dash } : { name: type, colour, shape: "line" },
      ),
      { name: "decision", colour: COLOURS.ink, shape: "diamond" },
      ...blockLegend,
    ],
    plot: {
      height: 56 + lanes.length * (lanes.length > 8 ? 28 : 44),
      marginTop: 8,
      marginLeft: 24 + widest([...names.values()]),
      x: {
        ...X_AXIS,
        label: "time since the block was built (ms)",
        domain: [Math.min(...times), Math.max(...times) || 1],
        inset: 10,
        grid: true,
      },
      y: { type: "point", domain: lanes, label: null, tickSize: 0, tickFormat: (id: number) => names.get(id) },
      color: { type: "identity" },
      marks: [
        ruleY(lanes, { strokeOpacity: 0.35 }),
        // The few proposals go on top of the many votes.
        steps.toReversed().map(({ type, sent, colour, dash }) => [
          link(sent, {
            x1: "sentMs",
            y1: "from",
            x2: "arrivedMs",
            y2: "to",
            stroke: byBlock ? blockColour : colour,
            strokeDasharray: byBlock ? dash : undefined,
            ...(type === "proposal" ? PROPOSALS : sent.length > 60 ? MANY_VOTES : FEW_VOTES),
          }),
          dot(sent, { x: "arrivedMs", y: "to", fill: byBlock ? blockColour : colour, r: 2.2 }),
        ]),
        dot(decisions, {
          x: "atMs",
          y: "node",
          symbol: "diamond",
          r: 6,
          fill: byBlock ? blockColour : COLOURS.ink,
          stroke: "white",
        }),
      ],
    },
  });
}
