import { setTimeout as sleep } from "node:timers/promises";
import { duration } from "../../src/report/format.js";

/** The least time for each phase. A slow engine gets longer. */
export interface Window {
  readonly warmupMs: number;
  readonly durationMs: number;
}

/** One turn of every proposer to warm up, and two to measure. */
export const LEAST_BLOCKS = { warmup: 6, measured: 12 };
/** How long an engine gets to do anything that is waited for. */
export const PATIENCE_MS = 180_000;
export const POLL_MS = 25;

/** Polls until `attempt` gives something other than `undefined` or `false`. `goal` ends the error's sentence. */
export async function waitFor<T>(goal: string, attempt: () => Promise<T | undefined | false>): Promise<T> {
  for (const endMs = performance.now() + PATIENCE_MS; performance.now() < endMs; await sleep(POLL_MS)) {
    const result = await attempt();
    if (result !== undefined && result !== false) return result;
  }
  throw new Error(`waited ${duration(PATIENCE_MS)} for ${goal}. The chain has stalled, or the machine is too busy.`);
}

/**
 * Warms up, and then times a stretch of the chain. Each phase lasts for its time and for its number of blocks, and ends
 * just as a block is seen, so that a few large blocks are timed as well as many small ones.
 */
export async function timeWindow<Progress extends { readonly height: number; readonly seenMs: number }>(
  { warmupMs, durationMs }: Window,
  read: () => Promise<Progress>,
): Promise<{ from: Progress; to: Progress; seconds: number }> {
  async function phase(start: Progress, leastMs: number, leastBlocks: number): Promise<Progress> {
    await sleep(leastMs);
    const height = Math.max(start.height + leastBlocks, (await read()).height + 1);
    return waitFor(`height ${height}`, async () => {
      const progress = await read();
      return progress.height >= height && progress;
    });
  }
  const from = await phase(await read(), warmupMs, LEAST_BLOCKS.warmup);
  const to = await phase(from, durationMs, LEAST_BLOCKS.measured);
  return { from, to, seconds: (to.seenMs - from.seenMs) / 1000 };
}
