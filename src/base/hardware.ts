import { readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";

export interface Hardware {
  cpu: string;
  cores: number;
  memoryBytes: number;
  platform: string;
  node: string;
}

export function hardware(): Hardware {
  return {
    cpu: cpus()[0]?.model.trim() ?? "unknown",
    cores: availableParallelism(),
    memoryBytes: totalmem(),
    platform: `${process.platform}-${process.arch}`,
    node: process.versions.node,
  };
}

export function peakRssBytes(): number {
  try {
    // On Linux, maxRSS also counts what the parent process held when it forked this one.
    const kilobytes = /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "latin1"))?.[1];
    if (kilobytes) return 1024 * Number(kilobytes);
  } catch {}
  return 1024 * process.resourceUsage().maxRSS;
}

/** How long a hypervisor has kept this machine's cores from running, in all. 0 where the system does not say. */
export function stolenMs(): number {
  try {
    // The eighth figure of the first line, in hundredths of a second.
    return 10 * Number(readFileSync("/proc/stat", "latin1").split(/\s+/, 9)[8] ?? 0);
  } catch {
    return 0;
  }
}

/** Above this share of the cores, a run says more about the machine's neighbours than about the cluster. */
export const MUCH_STOLEN = 0.05;

export function describeHardware({ cpu, cores, platform, node }: Hardware): string {
  return `${cpu}, ${cores} core${cores === 1 ? "" : "s"}, ${platform}, Node ${node}`;
}
