import { useState } from "preact/hooks";
import type { Sample, State } from "../snapshot.js";
import { compact, duration, figure, percent } from "./format.js";
import { Plot, type Series } from "./plot.js";

interface Figure {
  readonly title: string;
  readonly series: readonly Series[];
  readonly logarithmic?: boolean;
  /** Writes a value in the legend. */
  value(value: number): string;
  /** Writes a value on the axis. */
  tick(value: number): string;
  headline(sample: Sample): string;
  aside(sample: Sample): string;
}

const FIGURES: readonly Figure[] = [
  {
    title: "Throughput",
    series: [{ label: "tx/s", colour: "blue", filled: true, of: (sample) => sample.txPerSecond }],
    value: figure,
    tick: compact,
    headline: ({ txPerSecond }) => `${figure(txPerSecond)} tx/s`,
    aside: ({ heightsPerSecond }) => `${figure(heightsPerSecond)} heights/s`,
  },
  {
    title: "Latency",
    series: [
      { label: "block p50", colour: "blue", of: (sample) => sample.blockLatency?.p50 },
      { label: "block p99", colour: "orange", of: (sample) => sample.blockLatency?.p99 },
      { label: "tx p50", colour: "green", of: (sample) => sample.txLatency?.p50 },
    ],
    value: duration,
    tick: duration,
    // One wait of seconds would otherwise flatten all the rest.
    logarithmic: true,
    headline: ({ blockLatency }) => (blockLatency ? duration(blockLatency.p50) : "–"),
    aside: () => "proposal to decision",
  },
  {
    title: "CPU spent on signatures",
    series: [
      { label: "verifying", colour: "blue", filled: true, of: (sample) => sample.verifyShare },
      { label: "signing", colour: "orange", filled: true, of: (sample) => sample.signShare },
    ],
    value: percent,
    tick: (share) => `${figure(100 * share)}%`,
    headline: ({ signShare, verifyShare }) => percent(signShare + verifyShare),
    aside: ({ cores }) => `of ${cores.toFixed(2)} cores in use`,
  },
];

/** Each figure shows the last second, or the second under the pointer. */
export function Figures({ state }: { state: State }) {
  const [pointedMs, point] = useState<number>();
  const sample = state.samples.find(({ atMs }) => atMs === pointedMs) ?? state.samples.at(-1);
  return (
    <div class="figures">
      {FIGURES.map(({ title, series, logarithmic = false, value, tick, headline, aside }) => (
        <section key={title} class="card" aria-label={title}>
          <h2>{title}</h2>
          <p class="headline">
            <b>{sample ? headline(sample) : "–"}</b> <span class="muted">{sample && aside(sample)}</span>
          </p>
          <Plot series={series} logarithmic={logarithmic} tick={tick} state={state} point={point} />
          <ul class="legend columns">
            {series.map(({ label, colour, of }) => {
              const now = sample && of(sample);
              return (
                <li key={label} class={colour}>
                  {label} <b>{now === undefined ? "–" : value(now)}</b>
                </li>
              );
            })}
          </ul>
        </section>
      ))}
    </div>
  );
}
