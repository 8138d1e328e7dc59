import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Settings } from "../../scenario/schema.js";

/** Gives one run a directory of its own under `dataDir`, so that runs neither continue nor refuse each other's chains. */
export async function inFreshDirectory<T>(settings: Settings, run: (settings: Settings) => Promise<T>): Promise<T> {
  if (!settings.dataDir) return run(settings);
  mkdirSync(settings.dataDir, { recursive: true });
  const dataDir = mkdtempSync(join(settings.dataDir, "trial-"));
  try {
    return await run({ ...settings, dataDir });
  } finally {
    rmSync(dataDir, { recursive: true, force: true });
  }
}

/**
 * Fills in a warm-up and a duration, unless the run is measured in heights. Each run starts new threads, which compile
 * their own copies of the code, so an earlier run does not warm a later one.
 */
export function withWarmup(settings: Settings, warmup: number, duration: number): Settings {
  if (settings.heights) return settings;
  return { ...settings, warmup: settings.warmup ?? warmup, duration: settings.duration ?? duration };
}
