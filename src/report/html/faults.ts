import type { LinkRule, LinkSelector } from "../../faults/network.js";
import type { Fault } from "../../scenario/scenario.js";
import { bytes, duration, figure } from "../format.js";

/** Describes a fault in few enough words to label it on a plot. */
export function describeFault(fault: Fault): string {
  if ("crash" in fault) return `crash ${nodeList(fault.crash)}`;
  if ("restart" in fault) return `restart ${nodeList(fault.restart)}`;
  if ("pause" in fault) return `pause ${nodeList(fault.pause)} for ${duration(fault.for)}`;
  if ("partition" in fault) return `partition ${fault.partition.map(nodeList).join(" | ")}`;
  if ("cut" in fault) return `cut ${links(fault.cut)}`;
  if ("network" in fault) return describeRule(fault.network);
  if ("rate" in fault) return fault.rate > 0 ? `${figure(fault.rate)} tx/s` : "load stops";
  if ("submit" in fault) return "submit";
  return "heal";
}

function describeRule({ delay, jitter, loss, duplicate, bandwidth, from, to }: LinkRule): string {
  const settings = [
    delay !== undefined && `delay ${duration(delay)}`,
    jitter !== undefined && `jitter ${duration(jitter)}`,
    loss !== undefined && `loss ${figure(100 * loss)}%`,
    duplicate !== undefined && `duplicate ${figure(100 * duplicate)}%`,
    bandwidth !== undefined && `bandwidth ${bytes(bandwidth)}/s`,
  ];
  return settings.filter(Boolean).join(", ") + (from || to ? ` on ${links({ from, to })}` : "");
}

function links({ from, to }: LinkSelector): string {
  return `${from ? nodeList(from) : "all"} → ${to ? nodeList(to) : "all"}`;
}

/** Lists node ids, with three or more consecutive ones as a range. */
function nodeList(nodes: readonly number[]): string {
  const runs: number[][] = [];
  for (const node of nodes.toSorted((a, b) => a - b)) {
    if (runs.at(-1)?.at(-1) === node - 1) runs.at(-1)?.push(node);
    else runs.push([node]);
  }
  return runs.map((run) => (run.length > 2 ? `${run[0]}–${run.at(-1)}` : run.join(","))).join(",");
}
