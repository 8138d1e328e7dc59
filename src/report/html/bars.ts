import { rect, ruleX, ruleY, text } from "@observablehq/plot";
import { figure } from "../format.js";
import { chartSvg, X_AXIS } from "./chart.js";
import { fitted, widest } from "./labels.js";
import { seriesColour } from "./palette.js";

const BAR_HEIGHT = 20;
/** A whisker runs under its bar, so that the value can be written where the bar ends. */
const WHISKER_HEIGHT = 9;
const GROUP_GAP = 10;
const MOST_LABEL_WIDTH = 340;

export interface Bar {
  readonly group: string;
  readonly series?: string;
  readonly value: number;
  readonly min?: number;
  readonly max?: number;
}

export interface Bars {
  readonly title?: string;
  /** Names the axis of the values, with their unit. */
  readonly label: string;
  readonly bars: readonly Bar[];
}

/** Draws horizontal bars in the order given, each over a whisker from `min` to `max`. */
export function barsSvg({ title, label, bars: given }: Bars): string {
  const bars = given.filter(({ value }) => Number.isFinite(value));
  const series = [...new Set(bars.map((bar) => bar.series ?? ""))];
  // The bars are laid out in pixels, so that a group which lacks a series leaves no hole.
  const rowHeight = BAR_HEIGHT + (bars.some(({ min = 0, max = 0 }) => max > min) ? WHISKER_HEIGHT : 0);
  let bottom = 0;
  const groups = [...new Set(bars.map(({ group }) => group))].map((name) => {
    const top = bottom + GROUP_GAP;
    const members = bars
      .filter(({ group }) => group === name)
      .map(({ value, min = value, max = value, series: own = "" }, index) => ({
        value,
        min,
        max,
        y: top + index * rowHeight + BAR_HEIGHT / 2,
        end: Math.max(value, max),
        colour: seriesColour(series.indexOf(own)),
      }));
    bottom = top + members.length * rowHeight;
    return { name: fitted(name, MOST_LABEL_WIDTH), y: (top + bottom - rowHeight + BAR_HEIGHT) / 2, members };
  });
  const placed = groups.flatMap(({ members }) => members);
  const valueWidth = widest(placed.map(({ value }) => figure(value)));

  return chartSvg({
    title,
    summary: label,
    legend: series.flatMap((name, index) => (name ? { name, colour: seriesColour(index), shape: "box" } : [])),
    plot: {
      height: bottom + GROUP_GAP + 48,
      marginTop: 0,
      marginLeft: 24 + widest(groups.map(({ name }) => name)),
      marginRight: 24 + valueWidth,
      x: {
        ...X_AXIS,
        label,
        grid: true,
        tickSpacing: 80 + valueWidth,
        domain: [0, Math.max(0, ...placed.map(({ end }) => end)) || 1],
      },
      y: { axis: null, domain: [bottom + GROUP_GAP, 0] },
      color: { type: "identity" },
      marks: [
        rect(placed, {
          x1: 0,
          x2: "value",
          y1: ({ y }) => y - BAR_HEIGHT / 2 + 1,
          y2: ({ y }) => y + BAR_HEIGHT / 2 - 1,
          fill: "colour",
        }),
        ruleX([0]),
        ruleY(
          placed.filter(({ min, max }) => max > min),
          {
            y: ({ y }) => y + (BAR_HEIGHT + WHISKER_HEIGHT) / 2 - 1,
            x1: "min",
            x2: "max",
            strokeWidth: 1.5,
            marker: "tick",
          },
        ),
        text(placed, { x: "value", y: "y", text: ({ value }) => figure(value), textAnchor: "start", dx: 6 }),
        text(groups, { x: 0, y: "y", text: "name", textAnchor: "end", dx: -8 }),
      ],
    },
  });
}
