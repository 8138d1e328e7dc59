import { onTestFinished } from "vitest";
import { startCluster } from "../../src/index.js";

export const JOURNAL = "test/fixtures/apps/journal.js";

export async function started(options) {
  const cluster = await startCluster(options);
  onTestFinished(() => cluster.stop());
  return cluster;
}

/** Any real run may warn that a hypervisor took its time, which says nothing about the cluster. */
export const aboutTheCluster = (warnings) => warnings.filter((warning) => !warning.includes("a hypervisor took"));
