import { figure } from "../../src/report/format.js";
import type { Grid } from "../../src/report/table.js";
import { spreadOf } from "../../src/tools/measure/spread.js";
import type { Figures } from "./measure.js";

export interface Row {
  readonly name: string;
  readonly side: "CometBFT" | "Malachite" | "ours";
  /** Whether the targets are for this row. */
  readonly hasTargets?: boolean;
  readonly repeats: Figures[];
}

export type Rate = "blocksPerSecond" | "txPerSecond";

/** The least ratio of our rate to a peer's best. */
export const TARGETS = { blocksPerSecond: 3, txPerSecond: 2 } as const;

const RATIOS = [
  { head: "blocks/s ÷ CometBFT's", peer: "CometBFT", rate: "blocksPerSecond" },
  { head: "blocks/s ÷ Malachite's", peer: "Malachite", rate: "blocksPerSecond" },
  { head: "tx/s ÷ CometBFT's best", peer: "CometBFT", rate: "txPerSecond" },
] as const;

/** Rates are medians of the repeats, ratios are of those medians, and latencies are of all the repeats' calls together. */
export function comparisonGrid(rows: readonly Row[]): Grid {
  const ratios = RATIOS.flatMap(({ head, peer, rate }) => {
    const settings = rows.filter((row) => row.side === peer && ratesOf(row, rate).length > 0);
    const best = Math.max(...settings.map((row) => medianOf(row, rate)));
    return settings.length > 0 ? [{ head, rate, best }] : [];
  });
  return {
    head: [
      "engine",
      "empty blocks/s",
      "saturated tx/s",
      "commit p50, ms",
      "p99, ms",
      ...ratios.map(({ head }) => head),
    ],
    rows: rows.map((row) => [
      row.name,
      rateCell(ratesOf(row, "blocksPerSecond")),
      rateCell(ratesOf(row, "txPerSecond")),
      latencyCell(row, 0.5),
      latencyCell(row, 0.99),
      ...ratios.map(({ rate, best }) => ratioCell(row, rate, best)),
    ]),
    labels: 1,
  };
}

function ratesOf({ repeats }: Row, rate: Rate): number[] {
  return repeats.flatMap((figures) => figures[rate] ?? []);
}

function medianOf(row: Row, rate: Rate): number {
  return spreadOf(ratesOf(row, rate)).median;
}

function rateCell(rates: readonly number[]): string {
  if (rates.length === 0) return "";
  const { median, min, max } = spreadOf(rates);
  return rates.length > 1 ? `${figure(median)} (${figure(min)} to ${figure(max)})` : figure(median);
}

function latencyCell({ repeats }: Row, share: number): string {
  const sorted = repeats.flatMap(({ latenciesMs }) => latenciesMs ?? []).sort((a, b) => a - b);
  const latencyMs = sorted[Math.ceil(share * sorted.length) - 1];
  return latencyMs === undefined ? "" : figure(latencyMs);
}

function ratioCell(row: Row, rate: Rate, peersBest: number): string {
  if (row.side !== "ours") return "";
  const ratio = medianOf(row, rate) / peersBest;
  if (!row.hasTargets) return ratio.toFixed(2);
  return `**${ratio.toFixed(2)}** (≥ ${TARGETS[rate]}: ${ratio >= TARGETS[rate] ? "met" : "missed"})`;
}
