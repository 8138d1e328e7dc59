import { axisX, axisY, dot, line, ruleX, type ScaleOptions, text } from "@observablehq/plot";
import { chartSvg, WIDTH, X_AXIS, yAxis } from "./chart.js";
import { tickLabel, widest } from "./labels.js";
import { COLOURS, SERIES_COLOURS, seriesColour } from "./palette.js";

const DASHES = ["none", "7 4", "2 4", "10 3 2 3"];
const MOST_DOTS = 40;
/** A curve is this much wider than one that would hide it, and at most the second figure wider than the thinnest. */
const WIDTH_STEP = 4;
const MOST_EXTRA_WIDTH = 16;
/** Values this close together, as a share of the axis, are drawn on top of one another. */
const OVERLAP = 0.008;

export interface Axis {
  /** Names the quantity and its unit. */
  readonly label: string;
  readonly log?: boolean;
}

export interface CurvePoint {
  readonly x: number;
  readonly y: number;
  readonly min?: number;
  readonly max?: number;
}

export interface Curves {
  readonly title?: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly { readonly name: string; readonly points: readonly CurvePoint[] }[];
  /** Points to mark and name, such as percentiles. */
  readonly labelled?: readonly (CurvePoint & { readonly label: string })[];
}

/** Points are joined in the order given, with a whisker from `min` to `max`. A log axis leaves out those at zero. */
export function curvesSvg({ title, x, y, series, labelled = [] }: Curves): string {
  const fits = (value: number, { log }: Axis) => Number.isFinite(value) && (!log || value > 0);
  const curves = series.map(({ name, points }, index) => ({
    name,
    colour: seriesColour(index),
    dash: DASHES[Math.floor(index / SERIES_COLOURS.length) % DASHES.length],
    points: points
      .filter((point) => fits(point.x, x) && fits(point.y, y))
      .map(({ min = Number.NaN, max = Number.NaN, ...point }) => ({
        ...point,
        min: fits(min, y) ? min : point.y,
        max: fits(max, y) ? max : point.y,
      })),
  }));
  const all = curves.flatMap(({ points }) => points);
  const xs = all.map((point) => point.x);
  const ys = all.flatMap((point) => [point.min, point.y, point.max]);
  const horizontal = xScale(xs, x);
  const vertical = y.log ? logScale(ys) : scaleFromZero(ys);
  const marginLeft = 52 + widest([tickLabel(Math.ceil(2 * Math.max(...ys, 0))), "0.001"]);
  const top = Math.max(...ys, 0);
  const extraWidths = extraWidthsOf(
    curves.map(({ points }) => points),
    (a, b) => Math.abs(a - b) <= OVERLAP * (y.log ? 3 * a : top),
  );
  const marked = labelled.filter((point) => fits(point.x, x) && fits(point.y, y));

  return chartSvg({
    title,
    summary: `${y.label} against ${x.label}`,
    legend: curves.filter(({ name }) => name !== "").map((curve) => ({ ...curve, shape: "line" })),
    plot: {
      height: 320,
      marginTop: marked.length > 0 ? 26 : 14,
      marginLeft,
      x: { ...horizontal, grid: true, inset: 10 },
      y: { ...vertical, grid: true },
      marks: [
        // Given only a tick format, Plot blanks some of a log axis's labels.
        axisX({ ...X_AXIS, label: labelOf(x), ticks: horizontal.ticks, text: tickLabel }),
        axisY({ ...yAxis(marginLeft), label: labelOf(y), ticks: vertical.ticks, text: tickLabel }),
        curves.flatMap(({ points, colour, dash }, index) => [
          line(points, {
            x: "x",
            y: "y",
            stroke: colour,
            strokeWidth: 2 + (extraWidths[index] ?? 0),
            strokeDasharray: dash,
          }),
          ruleX(
            points.filter(({ min, max }) => max > min),
            { x: "x", y1: "min", y2: "max", stroke: colour, strokeWidth: 1.5, marker: "tick" },
          ),
          points.length <= MOST_DOTS
            ? dot(points, { x: "x", y: "y", fill: colour, r: 3.5 + (extraWidths[index] ?? 0) / 2 })
            : null,
        ]),
        dot(marked, { x: "x", y: "y", r: 4.5, fill: COLOURS.ink, stroke: "white" }),
        text(marked, {
          x: "x",
          y: "y",
          text: "label",
          textAnchor: "end",
          dx: -6,
          dy: -12,
          fill: COLOURS.ink,
          stroke: "white",
        }),
      ],
    },
  });
}

/** Later curves are drawn on top, so a curve is widened until it shows on both sides of any that run along it. */
function extraWidthsOf(curves: readonly (readonly CurvePoint[])[], close: (a: number, b: number) => boolean): number[] {
  const levels = curves.map(() => 0);
  for (const [index, points] of [...curves.entries()].reverse()) {
    for (let later = index + 1; later < curves.length; later++) {
      const shared = points.filter(({ x, y }) => curves[later]?.some((other) => other.x === x && close(y, other.y)));
      // Curves that merely cross share one point.
      if (shared.length > 0 && shared.length >= Math.min(2, points.length))
        levels[index] = Math.max(levels[index] ?? 0, (levels[later] ?? 0) + 1);
    }
  }
  const step = Math.min(WIDTH_STEP, MOST_EXTRA_WIDTH / Math.max(...levels, 1));
  return levels.map((level) => level * step);
}

/** Whether a linear axis would crowd most of the values into a corner. */
export function wantsLog(values: readonly number[]): boolean {
  const least = Math.min(...values);
  return least > 0 && Math.max(...values) >= 20 * least;
}

function labelOf({ label, log }: Axis): string {
  return log ? `${label}, log scale` : label;
}

/** Puts a tick at each value if the values are round and their labels have room, and at even steps otherwise. */
function xScale(values: readonly number[], { log }: Axis): ScaleOptions {
  const ticks = [...new Set(values)].sort((a, b) => a - b);
  const places = log ? ticks.map(Math.log) : ticks;
  const span = (places.at(-1) ?? 0) - (places[0] ?? 0);
  const room = (span * (widest(ticks.map(tickLabel)) + 8)) / (0.8 * WIDTH);
  const apart = places.every((place, index) => place - (places[index - 1] ?? -Infinity) >= room);
  const round = ticks.every((tick) => Number(tick.toPrecision(3)) === tick);
  if (ticks.length > 0 && apart && round) return { type: log ? "log" : "linear", ticks };
  if (log) return logScale(values);
  return ticks.length > 1 ? { type: "linear", nice: true, ticks: 8 } : scaleFromZero(values);
}

function scaleFromZero(values: readonly number[]): ScaleOptions {
  return { type: "linear", domain: [Math.min(0, ...values), 1.02 * Math.max(0, ...values) || 1], nice: 6, ticks: 6 };
}

function logScale(values: readonly number[]): ScaleOptions {
  const [least, most] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [1, 10];
  const first = Math.floor(Math.log10(least)) - 1;
  const steps = most / least > 1000 ? [1] : [1, 2, 5];
  const round = Array.from({ length: Math.ceil(Math.log10(most)) - first + 2 }, (_, index) =>
    steps.map((step) => Number(`${step}e${first + index}`)),
  ).flat();
  const from = round.findLast((tick) => tick <= least) ?? least;
  const to = round.find((tick) => tick > most) ?? most;
  return { type: "log", domain: [from, to], ticks: round.filter((tick) => tick >= from && tick <= to) };
}
