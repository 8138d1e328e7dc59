import { useEffect, useRef } from "preact/hooks";
import UPlot from "uplot";
import type { Sample, State } from "../snapshot.js";
import { clockTime } from "./format.js";
import { useWidth } from "./use-width.js";

const HEIGHT = 124;
const LEAST_SPAN_MS = 30_000;
const LEAST_LOGARITHMIC = 0.1;
const TIME_STEPS_MS = [5000, 10_000, 15_000, 30_000, 60_000];

export interface Series {
  readonly label: string;
  /** The name of a colour in the style sheet. */
  readonly colour: "blue" | "orange" | "green";
  readonly filled?: boolean;
  of(sample: Sample): number | undefined;
}

interface PlotProps {
  readonly series: readonly Series[];
  readonly state: State;
  readonly logarithmic: boolean;
  tick(value: number): string;
  /** Hears the time of the sample under the pointer. */
  point(atMs: number | undefined): void;
}

/** The samples over time, with a dashed line at each event. */
export function Plot(props: PlotProps) {
  const { series, state } = props;
  const [element, width] = useWidth();
  const plot = useRef<UPlot>();
  const latest = useRef(props);
  latest.current = props;

  useEffect(() => {
    if (!element.current) return;
    plot.current = new UPlot(
      optionsOf(() => latest.current),
      [[]],
      element.current,
    );
    return () => plot.current?.destroy();
  }, []);
  useEffect(() => plot.current?.setSize({ width, height: HEIGHT }), [width]);
  useEffect(() => {
    const values = series.map(({ of }) => state.samples.map((sample) => of(sample) ?? null));
    plot.current?.setData([state.samples.map(({ atMs }) => atMs), ...values]);
  }, [state]);
  return <div ref={element} class="plot" />;
}

/** Read at each drawing, so that the plot follows a change between light and dark. */
function colourOf(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function optionsOf(props: () => PlotProps): UPlot.Options {
  const axis: UPlot.Axis = { stroke: () => colourOf("muted"), font: "11px system-ui", ticks: { show: false }, gap: 4 };
  return {
    width: 0,
    height: HEIGHT,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: {
      x: { time: false, range: (_, least, most) => [least ?? 0, Math.max(most ?? 0, (least ?? 0) + LEAST_SPAN_MS)] },
      y: props().logarithmic ? { distr: 3, range: wholeDecades } : { range: (_, _least, most) => [0, 1.1 * most || 1] },
    },
    axes: [
      { ...axis, size: 20, incrs: TIME_STEPS_MS, grid: { show: false }, values: (_, ticks) => ticks.map(clockTime) },
      {
        ...axis,
        size: 52,
        space: 26,
        grid: { stroke: () => colourOf("line"), width: 1 },
        values: (_, ticks) => ticks.map(props().tick),
        ...(props().logarithmic && { splits: decadesIn, filter: (_, ticks) => ticks }),
      },
    ],
    series: [
      {},
      ...props().series.map(
        ({ colour, filled }): UPlot.Series => ({
          stroke: () => colourOf(colour),
          width: 1.5,
          points: { show: false, size: 4, fill: () => colourOf(colour), filter: lonePoints },
          ...(filled && { fill: () => `${colourOf(colour)}22` }),
        }),
      ),
    ],
    hooks: {
      draw: [(plot) => markEvents(plot, props().state)],
      setCursor: [({ cursor: { idx }, data }) => props().point(typeof idx === "number" ? data[0][idx] : undefined)],
    },
  };
}

function wholeDecades(_: UPlot, least: number | null, most: number | null): UPlot.Range.MinMax {
  const bottom = Math.floor(Math.log10(Math.max(least ?? 1, LEAST_LOGARITHMIC)));
  return [10 ** bottom, 10 ** Math.max(Math.ceil(Math.log10(most ?? 1)), bottom + 1)];
}

function decadesIn(_: UPlot, _axis: number, least: number, most: number): number[] {
  return Array.from({ length: Math.round(Math.log10(most / least)) + 1 }, (_, index) => least * 10 ** index);
}

/** A value with no neighbour has no line, so it gets a dot. */
function lonePoints({ data }: UPlot, series: number): number[] {
  const has = (index: number) => typeof data[series]?.[index] === "number";
  return Array.from(data[0], (_, index) => index).filter((index) => has(index) && !has(index - 1) && !has(index + 1));
}

function markEvents(plot: UPlot, { events }: State): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.strokeStyle = colourOf("muted");
  ctx.lineWidth = 1;
  ctx.setLineDash([3, 4]);
  ctx.beginPath();
  for (const event of events) {
    const x = plot.valToPos(event.at, "x", true);
    if ("submit" in event || x < bbox.left || x > bbox.left + bbox.width) continue;
    ctx.moveTo(x, bbox.top);
    ctx.lineTo(x, bbox.top + bbox.height);
  }
  ctx.stroke();
  ctx.restore();
}
