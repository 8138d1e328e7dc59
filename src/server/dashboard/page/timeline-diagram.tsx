import type { Timeline, TimelineMessage } from "../snapshot.js";
import { duration } from "./format.js";

const MARGIN = { left: 50, right: 22, top: 14, bottom: 32 };
const LANES_HEIGHT = 220;
const LEAST_LANE_GAP = 18;
const LEAST_TICK_GAP = 70;

export function kindOf({ type, id }: TimelineMessage): string {
  return id === null ? "nil" : type;
}

/** A lane for each node. A message runs from its sender, when it was sent, to its receiver, when it arrived. */
export function TimelineDiagram({ timeline, width }: { timeline: Timeline; width: number }) {
  const { height, nodes, messages, decisions } = timeline;
  const laneGap = Math.max(LANES_HEIGHT / Math.max(nodes - 1, 1), LEAST_LANE_GAP);
  const endMs = Math.max(0.1, ...messages.map(({ arrivedMs }) => arrivedMs), ...decisions.map(({ atMs }) => atMs));
  const plotWidth = width - MARGIN.left - MARGIN.right;
  const x = (ms: number) => MARGIN.left + (plotWidth * Math.max(ms, 0)) / endMs;
  const y = (node: number) => MARGIN.top + laneGap * node;
  const bottom = y(nodes - 1);
  // A proposer's vote takes the same path as its proposal, and would hide it.
  const drawingOrder = messages.toSorted((a, b) => Number(a.type === "proposal") - Number(b.type === "proposal"));
  const summary = `Height ${height}: ${messages.length} messages and ${decisions.length} decisions in ${duration(endMs)}`;
  return (
    <svg class="diagram" width={width} height={bottom + MARGIN.bottom} role="img" aria-label={summary}>
      {ticksTo(endMs, plotWidth / LEAST_TICK_GAP).map((ms) => (
        <g key={ms}>
          <line class="grid" x1={x(ms)} x2={x(ms)} y1={y(0)} y2={bottom + 10} />
          <text x={x(ms)} y={bottom + 24} text-anchor="middle">
            {duration(ms)}
          </text>
        </g>
      ))}
      {Array.from({ length: nodes }, (_, node) => (
        <g key={node}>
          <line class="lane" x1={x(0)} x2={x(endMs)} y1={y(node)} y2={y(node)} />
          <text x={0} y={y(node) + 4}>
            node {node}
          </text>
        </g>
      ))}
      {drawingOrder.map((message, index) => (
        <g key={index} class={`message ${kindOf(message)}`}>
          <title>{describe(message)}</title>
          <line x1={x(message.sentMs)} y1={y(message.from)} x2={x(message.arrivedMs)} y2={y(message.to)} />
          <circle cx={x(message.arrivedMs)} cy={y(message.to)} r={2.5} />
        </g>
      ))}
      {decisions.map(({ node, atMs }) => (
        <path key={node} class="decision" d={`M${x(atMs)} ${y(node) - 7}l7 7-7 7-7-7z`}>
          <title>{`node ${node} decided at ${duration(atMs)}`}</title>
        </path>
      ))}
    </svg>
  );
}

function describe({ type, id, round, from, to, sentMs, arrivedMs }: TimelineMessage): string {
  return `${type} for ${id ?? "nil"} in round ${round}, from ${from} at ${duration(sentMs)} to ${to} at ${duration(arrivedMs)}`;
}

/** Round numbers from 0 to `end`, with at most `most` steps between them. */
function ticksTo(end: number, most: number): number[] {
  const unit = 10 ** Math.floor(Math.log10(end / most));
  const step = unit * ([1, 2, 5].find((factor) => end / (factor * unit) <= most) ?? 10);
  return Array.from({ length: Math.floor(end / step) + 1 }, (_, index) => index * step);
}
