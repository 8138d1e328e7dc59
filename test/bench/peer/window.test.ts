import { expect, onTestFinished, test, vi } from "vitest";
import { PATIENCE_MS, timeWindow } from "../../../bench/peer/window.js";

const NO_TIME = { warmupMs: 0, durationMs: 0 };

test("a slow engine is timed for enough blocks, however short the window", async () => {
  let reads = 0;
  const { from, to, seconds } = await timeWindow(NO_TIME, async () => ({ height: 2 * ++reads, seenMs: 500 * reads }));
  expect([from.height, to.height, seconds]).toEqual([8, 20, 3]);
});

test("a chain that has stalled is an error that names the height", async () => {
  let nowMs = 0;
  const now = vi.spyOn(performance, "now").mockImplementation(() => (nowMs += PATIENCE_MS / 4));
  onTestFinished(() => now.mockRestore());
  await expect(timeWindow(NO_TIME, async () => ({ height: 3 }))).rejects.toThrow("for height 9. The chain has stalled");
});
