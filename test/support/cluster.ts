import { onTestFinished } from "vitest";
import { startCluster } from "../../src/index.js";

export const JOURNAL = "test/fixtures/apps/journal.js";

export async function started(options) {
  const cluster = await startCluster(options);
  onTestFinished(() => cluster.stop());
  return cluster;
}
