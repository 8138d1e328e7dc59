import { areaY, line, ruleX, ruleY, text } from "@observablehq/plot";
import type { FaultEvent } from "../../scenario/scenario.js";
import { chartSvg, WIDTH, X_AXIS, yAxis } from "./chart.js";
import { describeFault } from "./faults.js";
import { fitted, textWidth } from "./labels.js";
import { COLOURS } from "./palette.js";
import type { Span } from "./spans.js";

const MARGIN_LEFT = 100;
const MARGIN_RIGHT = 36;
const ROW_HEIGHT = 17;
const MOST_ROWS = 6;
const MOST_LABEL_WIDTH = 240;
const UNITS = { heightsPerSecond: "heights/s", txPerSecond: "tx/s" };

interface FaultLabel {
  readonly atMs: number;
  readonly label: string;
  /** Rows are stacked above the plot, and row 0 is the lowest. */
  readonly row: number;
}

export function throughputSvg(
  spans: readonly Span[],
  measure: keyof typeof UNITS,
  faults: readonly FaultEvent[],
  simulated: boolean,
): string {
  const endMs = spans.at(-1)?.toMs ?? 1;
  const [unit, unitMs] = endMs >= 1000 ? ["s", 1000] : ["ms", 1];
  const steps = spans.flatMap((span) => [span.fromMs, span.toMs].map((ms) => ({ x: ms / unitMs, y: span[measure] })));
  // If the descriptions need too many rows, each fault is labelled with its number in the table of faults. If even the
  // numbers do, only the lines are drawn.
  const words = faults.map((fault) => fitted(describeFault(fault), MOST_LABEL_WIDTH));
  const numbers = faults.map((_, index) => `#${index + 1}`);
  const fits = ({ rows }: { rows: number }) => rows <= MOST_ROWS;
  const { faultLabels, rows, marginRight } =
    [words, numbers].map((labels) => layOut(faults, labels, endMs)).find(fits) ?? layOut(faults, [], endMs);
  const faultMarks = Array.from({ length: rows }, (_, row) => {
    const inRow = faultLabels.filter((faultLabel) => faultLabel.row === row);
    const x = ({ atMs }: FaultLabel) => atMs / unitMs;
    const rise = (row + 1) * ROW_HEIGHT;
    return [
      ruleX(inRow, { x, stroke: COLOURS.vermilion, strokeDasharray: "4 3", insetTop: -rise }),
      text(inRow, { x, text: "label", frameAnchor: "top", textAnchor: "start", dx: 4, dy: -rise }),
    ];
  });

  return chartSvg({
    summary: `throughput in ${UNITS[measure]} over time`,
    plot: {
      height: 280 + rows * ROW_HEIGHT,
      marginTop: 12 + rows * ROW_HEIGHT,
      marginLeft: MARGIN_LEFT,
      marginRight,
      x: { ...X_AXIS, label: `${simulated ? "virtual " : ""}time (${unit})`, domain: [0, endMs / unitMs] },
      y: {
        ...yAxis(MARGIN_LEFT),
        label: `throughput (${UNITS[measure]})`,
        domain: [0, 1.05 * Math.max(0, ...steps.map(({ y }) => y)) || 1],
        nice: 5,
        ticks: 5,
        grid: true,
      },
      marks: [
        ruleY([0]),
        areaY(steps, { x: "x", y1: 0, y2: "y", fill: COLOURS.blue, fillOpacity: 0.12 }),
        line(steps, { x: "x", y: "y", stroke: COLOURS.blue, strokeWidth: 2 }),
        faultMarks,
      ],
    },
  });
}

/** Each label stands above the later faults that it reaches over, so that no line runs through a label. */
function layOut(faults: readonly FaultEvent[], labels: readonly string[], endMs: number) {
  const sized = faults.map(({ at }, index) => {
    const label = labels[index] ?? "";
    return { atMs: Math.min(at, endMs), label, width: label ? textWidth(label) + 8 : 0 };
  });
  const plotWidth = Math.min(
    WIDTH - MARGIN_LEFT - MARGIN_RIGHT,
    ...sized.map(({ atMs, width }) => ((WIDTH - MARGIN_LEFT - width) * endMs) / atMs),
  );
  const faultLabels: FaultLabel[] = [];
  for (const { atMs, label, width } of sized.toReversed()) {
    const beneath = faultLabels.filter((later) => ((later.atMs - atMs) * plotWidth) / endMs < width);
    faultLabels.push({ atMs, label, row: rowsOf(beneath) });
  }
  return { faultLabels, rows: rowsOf(faultLabels), marginRight: WIDTH - MARGIN_LEFT - plotWidth };
}

function rowsOf(faultLabels: readonly FaultLabel[]): number {
  return Math.max(0, ...faultLabels.map(({ row }) => row + 1));
}
