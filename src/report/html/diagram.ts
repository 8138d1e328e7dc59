import { dot, link, ruleY } from "@observablehq/plot";
import type { HeightTrace, NodeResult } from "../../coordinator/result.js";
import { chartSvg, type LegendEntry, X_AXIS } from "./chart.js";
import { widest } from "./labels.js";
import { COLOURS } from "./palette.js";

const STEPS = [
  { type: "proposal", colour: COLOURS.vermilion },
  { type: "prevote", colour: COLOURS.green },
  { type: "precommit", colour: COLOURS.blue },
] as const;

const PROPOSALS = { strokeWidth: 2 };
const FEW_VOTES = { strokeWidth: 1.3, strokeOpacity: 0.8 };
const MANY_VOTES = { strokeWidth: 0.8, strokeOpacity: 0.45 };

/** Leaves out messages that arrived long after the last decision, which would squeeze the steps that led to the decisions into a corner. */
export function withoutLateMessages(trace: HeightTrace): HeightTrace {
  const decidedMs = Math.max(0, ...trace.decisions.map(({ atMs }) => atMs));
  return { ...trace, messages: trace.messages.filter(({ arrivedMs }) => arrivedMs <= 1.5 * decidedMs) };
}

/** Draws a lane for each of `nodes`, and a line for each message, from its sending to its arrival. */
export function diagramSvg({ height, messages, decisions }: HeightTrace, nodes: readonly NodeResult[]): string {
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
      ...steps.map(({ type, colour }): LegendEntry => ({ name: type, colour, shape: "line" })),
      { name: "decision", colour: COLOURS.ink, shape: "diamond" },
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
      marks: [
        ruleY(lanes, { strokeOpacity: 0.35 }),
        // The few proposals go on top of the many votes.
        steps.toReversed().map(({ type, sent, colour }) => [
          link(sent, {
            x1: "sentMs",
            y1: "from",
            x2: "arrivedMs",
            y2: "to",
            stroke: colour,
            ...(type === "proposal" ? PROPOSALS : sent.length > 60 ? MANY_VOTES : FEW_VOTES),
          }),
          dot(sent, { x: "arrivedMs", y: "to", fill: colour, r: 2.2 }),
        ]),
        dot(decisions, { x: "atMs", y: "node", symbol: "diamond", r: 6, fill: COLOURS.ink, stroke: "white" }),
      ],
    },
  });
}
