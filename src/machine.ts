import { availableParallelism, cpus, totalmem } from "node:os";
import type { Machine } from "./result.js";

export type Hardware = Pick<Machine, "cpu" | "cores" | "memoryBytes" | "platform" | "node">;

export function hardware(): Hardware {
  return {
    cpu: cpus()[0]?.model.trim() ?? "unknown",
    cores: availableParallelism(),
    memoryBytes: totalmem(),
    platform: `${process.platform}-${process.arch}`,
    node: process.versions.node,
  };
}

export function describeHardware({ cpu, cores, platform, node }: Hardware): string {
  return `${cpu}, ${cores} core${cores === 1 ? "" : "s"}, ${platform}, Node ${node}`;
}
