/**
 * Compares the worst frames that we can make with the largest honest one.
 *
 * The time that is judged is what a node spends to get a message from a frame: one copy of the bytes into a buffer of
 * their own, as every host makes, and then `decode`. `decode` by itself does not touch a large block's bytes, so it takes
 * no longer for the largest honest frame than for a few votes. It is printed too.
 */
import { LIMITS } from "../../src/base/limits.js";
import { Random } from "../../src/base/random.js";
import { figure } from "../../src/report/format.js";
import { spreadOf } from "../../src/tools/measure/spread.js";
import { Codec } from "../../src/wire/codec.js";
import { CHAIN, foreignFrames, framesAtTheLimits, largestHonestFrame, lateFaults } from "./frames.js";

const [WARM_UPS, REPEATS] = [5, 21];

interface Cost {
  readonly name: string;
  readonly totalUs: number;
  readonly decodeUs: number;
}

/** The largest ratio, and a line for each size of cluster. */
export function decodingCost(): { ratio: number; lines: string[] } {
  const foreign = foreignFrames(LIMITS.frameBytes);
  const results = [6, LIMITS.threadNodes, LIMITS.simulatedNodes].map((nodes) => {
    const frames = { honest: largestHonestFrame(nodes), ...foreign, ...framesAtTheLimits(nodes), ...lateFaults(nodes) };
    const [honest, ...others] = measure(new Codec(CHAIN, nodes), frames) as [Cost, ...Cost[]];
    const worst = others.reduce((most, cost) => (cost.totalUs > most.totalUs ? cost : most));
    const ratio = worst.totalUs / honest.totalUs;
    const line = `${nodes} nodes: ${figure(ratio)}×. The worst, ${worst.name}, takes ${times(worst)}; the honest one ${times(honest)}`;
    return { ratio, line };
  });
  return { ratio: Math.max(...results.map(({ ratio }) => ratio)), lines: results.map(({ line }) => line) };
}

function times({ totalUs, decodeUs }: Cost): string {
  return `${figure(totalUs)} µs (${figure(decodeUs)} without the copy)`;
}

function cpuUs(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Medians of CPU time. The frames take turns in shuffled order, so that none always meets the same state of the heap. */
function measure(codec: Codec, frames: Record<string, Buffer>): Cost[] {
  const samples = Object.entries(frames).map(([name, frame]) => ({
    name,
    frame,
    totalUs: [] as number[],
    decodeUs: [] as number[],
  }));
  const random = new Random("decoding");
  for (let repeat = -WARM_UPS; repeat < REPEATS; repeat++) {
    for (const { name, frame, totalUs, decodeUs } of random.shuffled(samples)) {
      const startUs = cpuUs();
      const received = Buffer.from(frame);
      const copiedUs = cpuUs();
      const outcome = codec.decode(received);
      const endUs = cpuUs();
      if (outcome === "oversized" || outcome === "wrongChain" || (name === "honest" && outcome === "malformed"))
        throw new Error(`the frame "${name}" is ${outcome}, so it measures nothing`);
      if (repeat < 0) continue;
      totalUs.push(endUs - startUs);
      decodeUs.push(endUs - copiedUs);
    }
  }
  return samples.map(({ name, totalUs, decodeUs }) => ({
    name,
    totalUs: spreadOf(totalUs).median,
    decodeUs: spreadOf(decodeUs).median,
  }));
}
