import type { Result } from "../../src/index.js";
import { emptyWorkers, inOwnProcess } from "../processes.js";
import { againstCometBft } from "./peer.js";
import { checked, type Measure, type Sample } from "./sample.js";
import { THROUGHPUT } from "./throughput.js";

const threadsOf = ({ scenario }: Result) => scenario.nodes + (scenario.poolSize ?? 0) + 1;

/** These parts are long and vary little, so they are left out of every repeat but the first. */
export const MEASURED_ONCE = ["memory", "simulator"];

export const MEASURES: Record<string, Measure> = {
  ...THROUGHPUT,

  async startup() {
    const samples: Sample[] = [];
    for (let repeat = 0; repeat < 3; repeat++) {
      const result = checked(await inOwnProcess("run", "--heights", "1"));
      const base = (await emptyWorkers(threadsOf(result))).wallMs;
      samples.push({
        work: "`run --heights 1`, the whole process",
        target: { most: 2 },
        value: result.wallMs,
        base,
        unit: "ms",
        against: "empty workers",
      });
    }
    return samples;
  },

  async memory() {
    const samples: Sample[] = [];
    for (const nodes of [6, 31]) {
      const result = checked(await inOwnProcess("run", "--block-txs", "0", "--nodes", String(nodes)));
      const [value, base] = [
        result.machine.peakRssBytes / 1e6,
        (await emptyWorkers(threadsOf(result))).peakRssBytes / 1e6,
      ];
      samples.push({
        work: `peak RSS, empty blocks, n=${nodes}`,
        target: { most: 2.5 },
        value,
        base,
        unit: "MB",
        against: "empty workers",
      });
    }
    return samples;
  },

  async simulator() {
    const real = checked(await inOwnProcess("run"));
    const wallRate = ({ heights, machine }: Result) => (1000 * heights) / machine.wallMs;
    const perMessageUs = ({ messages, machine }: Result) => (1000 * machine.wallMs) / messages.sent;
    const simulated = async (nodes: number, heights: number) =>
      checked(await inOwnProcess("simulate", "--nodes", String(nodes), "--heights", String(heights)));
    const small = await simulated(6, 20_000);
    const [medium, large] = [await simulated(101, 300), await simulated(1001, 3)];
    return [
      {
        work: "`simulate`, n=6, in wall time",
        target: { least: 5 },
        value: wallRate(small),
        base: real.heightsPerSecond,
        unit: "heights/s",
        against: "`run`",
      },
      {
        work: "`simulate`, n=1,001, 3 heights: time",
        target: { most: 1 },
        value: large.wallMs / 1000,
        base: 60,
        unit: "s",
        against: "the limit",
      },
      {
        work: "`simulate`, n=1,001, 3 heights: peak RSS",
        target: { most: 1 },
        value: large.machine.peakRssBytes / 2 ** 20,
        base: 2048,
        unit: "MiB",
        against: "the limit",
      },
      {
        work: "`simulate`, time a message, n=101",
        target: { most: 1 },
        value: perMessageUs(medium),
        base: perMessageUs(small),
        unit: "µs",
        against: "n=6",
      },
      {
        work: "`simulate`, time a message, n=1,001",
        target: { most: 1 },
        value: perMessageUs(large),
        base: perMessageUs(small),
        unit: "µs",
        against: "n=6",
      },
    ];
  },

  peer: againstCometBft,
};
