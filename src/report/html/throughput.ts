import { areaY, line, ruleX, ruleY, text } from "@observablehq/plot";
import type { FaultEvent } from "../../scenario/scenario.js";
import { chartSvg, WIDTH, X_AXIS, yAxis } from "./chart.js";
import { describeFault } from "./faults.js";
import { fitted, textWidth } from "./labels.js";
import { COLOURS } from "./palette.js";
import type { Span } from "./spans.js";

const [MARGIN_LEFT, MARGIN_RIGHT, ROW_HEIGHT, MOST_ROWS, MOST_LABEL_WIDTH] = [100, 36, 17, 6, 240];
const UNITS = { heightsPerSecond: "heights/s", txPerSecond: "tx/s" };

interface Flag {
  readonly atMs: number;
  readonly label: string;
  /** Counted upwards from the top of the plot. */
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
  // Where words would pile up, a fault gets its number in the table of faults, or at last only its line.
  const words = faults.map((fault) => fitted(describeFault(fault), MOST_LABEL_WIDTH));
  const numbers = faults.map((_, index) => `#${index + 1}`);
  const fits = ({ rows }: { rows: number }) => rows <= MOST_ROWS;
  const { flags, rows, marginRight } =
    [words, numbers].map((labels) => layOut(faults, labels, endMs)).find(fits) ?? layOut(faults, [], endMs);
  const flagMarks = Array.from({ length: rows }, (_, row) => {
    const inRow = flags.filter((flag) => flag.row === row);
    const [x, rise] = [({ atMs }: Flag) => atMs / unitMs, (row + 1) * ROW_HEIGHT];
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
        flagMarks,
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
  const flags: Flag[] = [];
  for (const { atMs, label, width } of sized.toReversed()) {
    const beneath = flags.filter((later) => ((later.atMs - atMs) * plotWidth) / endMs < width);
    flags.push({ atMs, label, row: rowsOf(beneath) });
  }
  return { flags, rows: rowsOf(flags), marginRight: WIDTH - MARGIN_LEFT - plotWidth };
}

function rowsOf(flags: readonly Flag[]): number {
  return Math.max(0, ...flags.map(({ row }) => row + 1));
}
