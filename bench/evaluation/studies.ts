import { withSpread } from "../../src/report/bench-table.js";
import { figure } from "../../src/report/format.js";
import { barsSvg } from "../../src/report/html/bars.js";
import { curvesSvg } from "../../src/report/html/curves.js";
import type { Grid } from "../../src/report/table.js";
import type { Settings } from "../../src/scenario/schema.js";
import { type BenchCase, bench } from "../../src/tools/measure/bench.js";
import type { BenchRow } from "../../src/tools/measure/bench-row.js";
import type { Spread } from "../../src/tools/measure/spread.js";
import { whenQuiet } from "../quiet.js";

export const METHOD = { repeats: 3, warmup: 3000, duration: 1500 };
const PROTOCOLS = ["fast", "classic"] as const;

export interface Study {
  readonly svg: string;
  readonly grid: Grid;
}

/** The results of one variant under each protocol. */
interface Pair {
  readonly label: string | number;
  readonly fast: BenchRow;
  readonly classic: BenchRow;
}

type Read = (row: BenchRow) => Spread;
type Variant = readonly [label: string | number, settings: Settings, forClassic?: Settings];

/** The two protocols of one variant run in turn, so that they see the same machine. */
async function measure(variants: readonly Variant[], simulate = false, mayStall = false): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for (const [label, settings, forClassic] of variants) {
    const length = simulate ? {} : { warmup: METHOD.warmup, duration: METHOD.duration };
    const cases = PROTOCOLS.map(
      (protocol): BenchCase => ({
        point: { protocol },
        settings: { blockTxs: 0, ...length, ...settings, ...(protocol === "classic" && forClassic), protocol },
      }),
    );
    const { rows } = await (simulate
      ? bench(cases, { simulate, repeats: 1 })
      : whenQuiet("runs on threads", 1, () => bench(cases, { repeats: METHOD.repeats })));
    const [fast, classic] = rows;
    const failed = rows.find(({ outcome }) => outcome !== "ok" && !(mayStall && outcome === "stalled"));
    if (failed || !fast || !classic) throw new Error(`${label}: ${failed?.reason}`);
    pairs.push({ label, fast, classic });
  }
  return pairs;
}

const heights: Read = (row) => row.heightsPerSecond;
const txs: Read = (row) => row.txPerSecond;
const whiskers = ({ min, max }: Spread) => ({ min, max });

function gridOf(first: string, unit: string, pairs: readonly Pair[], read: Read): Grid {
  const cell = (row: BenchRow) => (row.outcome === "ok" ? withSpread(read(row)) : row.outcome);
  return {
    head: [first, `fast, ${unit}`, `classic, ${unit}`, "fast ÷ classic"],
    rows: pairs.map(({ label, fast, classic }) => [
      typeof label === "number" ? figure(label) : label,
      cell(fast),
      cell(classic),
      (read(fast).median / read(classic).median).toFixed(2),
    ]),
    labels: 1,
  };
}

function seriesOf(pairs: readonly Pair[], read: Read, suffix = "") {
  return PROTOCOLS.map((protocol) => ({
    name: protocol + suffix,
    points: pairs.map((pair) => ({
      x: Number(pair.label),
      y: read(pair[protocol]).median,
      ...whiskers(read(pair[protocol])),
    })),
  }));
}

function bars(title: string, first: string, unit: string, pairs: readonly Pair[], read: Read): Study {
  const each = pairs.flatMap((pair) =>
    PROTOCOLS.map((series) => ({
      group: String(pair.label),
      series,
      value: read(pair[series]).median,
      ...whiskers(read(pair[series])),
    })),
  );
  return { svg: barsSvg({ title, label: unit, bars: each }), grid: gridOf(first, unit, pairs, read) };
}

export const STUDIES: Record<string, () => Promise<Study>> = {
  async latency() {
    const variants = [5, 10, 25, 50, 100].map((delay): Variant => [delay, { delay }]);
    const real = await measure(variants);
    const virtual = await measure(variants, true);
    const read: Read = (row) => row.latencyP50Ms;
    const series = [...seriesOf(real, read, ", threads"), ...seriesOf(virtual, read, ", simulated")];
    const [measured, simulated] = [
      gridOf("one-way delay, ms", "ms", real, read),
      gridOf("", "simulated", virtual, read),
    ];
    return {
      svg: curvesSvg({
        title: "Latency against delay, n=6",
        x: { label: "one-way delay (ms)" },
        y: { label: "median latency (ms)" },
        series,
      }),
      grid: {
        labels: 1,
        head: [...measured.head, ...simulated.head.slice(1, 3)],
        rows: measured.rows.map((row, index) => [...row, ...(simulated.rows[index]?.slice(1, 3) ?? [])]),
      },
    };
  },

  async nodes() {
    const pairs = await measure([6, 11, 16, 21, 31].map((nodes) => [nodes, { nodes }]));
    const axes = { x: { label: "nodes (validators)" }, y: { label: "throughput (heights/s)", log: true } };
    return {
      svg: curvesSvg({ title: "Equal n, empty blocks", ...axes, series: seriesOf(pairs, heights) }),
      grid: gridOf("n", "heights/s", pairs, heights),
    };
  },

  async "equal-f"() {
    const pairs = await measure(
      [1, 2, 4].map((f) => [`f=${f}: n=${5 * f + 1} against ${3 * f + 1}`, { nodes: 5 * f + 1 }, { nodes: 3 * f + 1 }]),
    );
    return bars("Equal f, empty blocks", "faults tolerated", "heights/s", pairs, heights);
  },

  async "block-size"() {
    const pairs = await measure([10, 100, 1000, 4000].map((blockTxs) => [blockTxs, { blockTxs }]));
    const axes = {
      x: { label: "block size (transactions of 250 bytes)", log: true },
      y: { label: "throughput (tx/s)", log: true },
    };
    return {
      svg: curvesSvg({ title: "Block size, n=6", ...axes, series: seriesOf(pairs, txs) }),
      grid: gridOf("transactions a block", "tx/s", pairs, txs),
    };
  },

  async "back-ends"() {
    const pairs = await measure((["native", "sodium", "node", "noble"] as const).map((crypto) => [crypto, { crypto }]));
    return bars("Back ends, n=6, empty blocks", "back end", "heights/s", pairs, heights);
  },

  async signed() {
    const pairs = await measure(
      [10, 100, 1000].map((blockTxs) => [`${figure(blockTxs)} a block`, { blockTxs, signedTxs: true }]),
    );
    return bars("Signed transactions, n=6", "signed transactions", "tx/s", pairs, txs);
  },

  async world() {
    const placements = {
      "Europe: 4, 4, 3": "eu-west-1:4,eu-central-1:4,eu-north-1:3",
      "US, Europe, Japan: 2 each": "us-east-1:2,eu-west-1:2,ap-northeast-1:2",
      "US 5, Australia 1": "us-east-1:3,us-east-2:2,ap-southeast-2:1",
      "US 7, Australia 3": "us-east-1:4,us-east-2:3,ap-southeast-2:3",
    };
    const pairs = await measure(
      Object.entries(placements).map(([label, regions]) => [label, { regions, heights: 330 }]),
      true,
    );
    return bars(
      "World placements (simulated, on estimated delays)",
      "nodes",
      "mean latency (ms)",
      pairs,
      (row) => row.latencyMeanMs,
    );
  },

  async crashes() {
    const down = (label: string, crash: number[]): Variant => [
      label,
      { nodes: 7, delay: 50, duration: 120_000, faults: crash.length > 0 ? [{ at: 0, crash }] : [] },
    ];
    const pairs = await measure(
      [down("none down", []), down("1 of 7 down", [1]), down("2 of 7 down", [1, 4])],
      true,
      true,
    );
    const { svg, grid } = bars(
      "Crashed proposers (simulated, n=7, 50 ms delay)",
      "crashes",
      "heights/s",
      pairs,
      heights,
    );
    // Row i has i nodes down, and each of them has one turn in seven heights.
    const rotationMs = (row: BenchRow | undefined) => 7000 / (row?.heightsPerSecond.median ?? 0);
    const lost = (protocol: "fast" | "classic", down: number) =>
      down > 0 && pairs[down]?.[protocol].outcome === "ok"
        ? figure((rotationMs(pairs[down][protocol]) - rotationMs(pairs[0]?.[protocol])) / down)
        : "";
    const head = [...grid.head, ...PROTOCOLS.map((protocol) => `${protocol}, ms lost a turn`)];
    return {
      svg,
      grid: {
        ...grid,
        head,
        rows: grid.rows.map((row, down) => [...row, ...PROTOCOLS.map((protocol) => lost(protocol, down))]),
      },
    };
  },
};
