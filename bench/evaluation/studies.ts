import { BACKEND_NAMES, whyUnavailable } from "../../src/crypto/backends.js";
import { figure } from "../../src/report/format.js";
import { curvesSvg } from "../../src/report/html/curves.js";
import type { BenchRow } from "../../src/tools/measure/bench-row.js";
import {
  barStudy,
  cellOf,
  gridOf,
  type Method,
  onThreads,
  type Pair,
  PROTOCOLS,
  type Read,
  type Study,
  seriesOf,
  simulated,
  type Variant,
  withColumns,
} from "./pairs.js";

const heights: Read = (row) => row.heightsPerSecond;
const txs: Read = (row) => row.txPerSecond;
const latency: Read = (row) => row.latencyP50Ms;

/** Says from which delay on the latency on threads stays within 10% of the simulated one. */
function describeAgreement(real: readonly Pair[], virtual: readonly Pair[]): string {
  const lastApart = real.findLastIndex((pair, index) =>
    PROTOCOLS.some(
      (protocol) => latency(pair[protocol]).median > 1.1 * latency((virtual[index] ?? pair)[protocol]).median,
    ),
  );
  const from = real[lastApart + 1]?.label;
  return from === undefined
    ? "Even at the longest delay, threads are over 10% slower than the simulation."
    : `From a delay of ${from} ms, threads are within 10% of the simulation.`;
}

export const STUDIES: Record<string, (method: Method) => Promise<Study>> = {
  async latency(method) {
    const variants = [5, 10, 25, 50, 100].map((delay): Variant => [delay, { delay }]);
    const real = await onThreads(variants, method);
    const virtual = await simulated(variants);
    const grid = gridOf("one-way delay, ms", "ms", real, latency);
    return {
      svg: curvesSvg({
        title: "Latency against delay, n=6",
        x: { label: "one-way delay (ms)" },
        y: { label: "median latency (ms)" },
        series: [...seriesOf(real, latency, ", threads"), ...seriesOf(virtual, latency, ", simulated")],
      }),
      grid: withColumns(grid, ", simulated", virtual, (row) => cellOf(row, latency)),
      finding: describeAgreement(real, virtual),
    };
  },

  async nodes(method) {
    const variants: Variant[] = [6, 11, 16, 21, 31].map((nodes) => [nodes, { nodes }]);
    const pairs = await onThreads(variants, method);
    const axes = { x: { label: "nodes (validators)" }, y: { label: "throughput (heights/s)", log: true } };
    return {
      svg: curvesSvg({ title: "Equal n, empty blocks", ...axes, series: seriesOf(pairs, heights) }),
      grid: gridOf("n", "heights/s", pairs, heights),
    };
  },

  async "equal-f"(method) {
    const variants: Variant[] = [1, 2, 4].map((f) => [
      `f=${f}: n=${5 * f + 1} against ${3 * f + 1}`,
      { nodes: 5 * f + 1 },
      { nodes: 3 * f + 1 },
    ]);
    const pairs = await onThreads(variants, method);
    return barStudy("Equal f, empty blocks", "faults tolerated", "heights/s", pairs, heights);
  },

  async "block-size"(method) {
    const variants: Variant[] = [10, 100, 1000, 4000].map((blockTxs) => [blockTxs, { blockTxs }]);
    const pairs = await onThreads(variants, method);
    const axes = {
      x: { label: "block size (transactions of 250 bytes)", log: true },
      y: { label: "throughput (tx/s)", log: true },
    };
    return {
      svg: curvesSvg({ title: "Block size, n=6", ...axes, series: seriesOf(pairs, txs) }),
      grid: gridOf("transactions a block", "tx/s", pairs, txs),
    };
  },

  async "back-ends"(method) {
    const variants: Variant[] = [];
    for (const crypto of BACKEND_NAMES) {
      if (!(await whyUnavailable(crypto))) variants.push([crypto, { crypto }]);
    }
    const pairs = await onThreads(variants, method);
    return {
      ...barStudy("Back ends, n=6, empty blocks", "back end", "heights/s", pairs, heights),
      finding: `The other studies on threads use \`${pairs[0]?.label}\`.`,
    };
  },

  async signed(method) {
    const variants: Variant[] = [10, 100, 1000].map((blockTxs) => [
      `${figure(blockTxs)} a block`,
      { blockTxs, signedTxs: true },
    ]);
    const pairs = await onThreads(variants, method);
    return barStudy("Signed transactions, n=6", "signed transactions", "tx/s", pairs, txs);
  },

  async world() {
    const placements = {
      "Europe: 4, 4, 3": "eu-west-1:4,eu-central-1:4,eu-north-1:3",
      "US, Europe, Japan: 2 each": "us-east-1:2,eu-west-1:2,ap-northeast-1:2",
      "US 5, Australia 1": "us-east-1:3,us-east-2:2,ap-southeast-2:1",
      "US 7, Australia 3": "us-east-1:4,us-east-2:3,ap-southeast-2:3",
    };
    const pairs = await simulated(
      Object.entries(placements).map(([label, regions]) => [label, { regions, heights: 330 }]),
    );
    return barStudy(
      "World placements (simulated, on estimated delays)",
      "nodes",
      "mean latency (ms)",
      pairs,
      (row) => row.latencyMeanMs,
    );
  },

  async pipeline(method) {
    const variants = [10, 50].flatMap((delay): Variant[] => [
      [`${delay} ms`, { delay }],
      [`${delay} ms, pipeline`, { delay, pipeline: true }],
    ]);
    const pairs = await onThreads(variants, method);
    const { svg, grid } = barStudy("Pipelining, n=6, empty blocks", "one-way delay", "heights/s", pairs, heights);
    return { svg, grid: withColumns(grid, ", median latency in ms", pairs, (row) => cellOf(row, latency)) };
  },

  async crashes() {
    const down = (label: string, crash: number[], earlyTimeouts = false): Variant => [
      label,
      { nodes: 7, delay: 50, duration: 120_000, earlyTimeouts, faults: crash.length > 0 ? [{ at: 0, crash }] : [] },
    ];
    const variants = [
      down("none down", []),
      down("1 of 7 down", [1]),
      down("1 of 7, earlyTimeouts", [1], true),
      down("2 of 7 down", [1, 4]),
      down("2 of 7, earlyTimeouts", [1, 4], true),
    ];
    const pairs = await simulated(variants, { mayStall: true });
    const { svg, grid } = barStudy(
      "Crashed proposers (simulated, n=7, 50 ms delay)",
      "crashes",
      "heights/s",
      pairs,
      heights,
    );
    // Each node that is down has one turn in seven heights.
    const rotationMs = (row: BenchRow | undefined) => 7000 / (row?.heightsPerSecond.median ?? 0);
    const withLoss = withColumns(grid, ", ms lost a turn", pairs, (row, protocol, index) => {
      const down = variants[index]?.[1].faults?.flatMap((fault) => ("crash" in fault ? fault.crash : [])).length;
      return down && row.outcome === "ok" ? figure((rotationMs(row) - rotationMs(pairs[0]?.[protocol])) / down) : "";
    });
    return { svg, grid: withLoss };
  },
};
