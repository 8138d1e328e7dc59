import { readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { posix } from "node:path";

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
    cores: usableCores(),
    memoryBytes: totalmem(),
    platform: `${process.platform}-${process.arch}`,
    node: process.versions.node,
  };
}

/**
 * The cores that this process can keep busy. Node 20 counts all that it may be scheduled on, even in a container whose
 * CPU quota is far less. A quota is rounded up to whole cores. `root` is where /proc and /sys are found.
 */
export function usableCores(root = "/"): number {
  const read = (...path: string[]) => {
    try {
      return readFileSync(posix.join(root, ...path), "latin1").trim();
    } catch {
      return "";
    }
  };
  let cores = availableParallelism();
  for (const [, controllers = "", group = ""] of read("proc/self/cgroup").matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    const version2 = controllers === "";
    if (!version2 && !controllers.split(",").includes("cpu")) continue;
    // Any group above this one may set a quota too. A container often sees its own group as the topmost.
    const names = group.split("/");
    for (let depth = names.length; depth > 0; depth--) {
      const folder = posix.join("sys/fs/cgroup", version2 ? "" : "cpu", ...names.slice(0, depth));
      const [quota, period] = version2
        ? read(folder, "cpu.max").split(" ")
        : [read(folder, "cpu.cfs_quota_us"), read(folder, "cpu.cfs_period_us")];
      // No quota is written as "max" or as -1.
      const allowed = Number(quota) / Number(period);
      if (allowed > 0) cores = Math.min(cores, Math.ceil(allowed));
    }
  }
  return cores;
}

/** The CPU time of this process so far. */
export function processCpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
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
