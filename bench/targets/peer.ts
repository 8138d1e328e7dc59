import { cometBft } from "../peer/engines/cometbft.js";
import { ourProcesses } from "../peer/engines/ours.js";
import { type Figures, measure } from "../peer/measure.js";
import { type Rate, TARGETS } from "../peer/table.js";
import type { Measure, Sample } from "./sample.js";

/** The part of `bench:peers` that sets `fast` against CometBFT. */
export const againstCometBft: Measure = async (context) => {
  if (!context.cometbft) return [];
  const settings: Figures[] = [];
  for (const engine of cometBft(context.cometbft)) settings.push(await measure(engine, context));
  const ours = await measure(ourProcesses("fast"), context);
  const sample = (rate: Rate, work: string, unit: string): Sample => ({
    work: `six processes, ${work}`,
    target: { least: TARGETS[rate] },
    value: ours[rate] ?? 0,
    base: Math.max(...settings.map((figures) => figures[rate] ?? 0)),
    unit,
    against: "CometBFT's best",
  });
  return [sample("blocksPerSecond", "empty blocks", "blocks/s"), sample("txPerSecond", "saturated", "tx/s")];
};
