import { InputError } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import type { Fault } from "./scenario.js";

/** Refuses a fault that cannot happen while the nodes in `down` are down. Otherwise, updates `down`. */
export function admitFault(fault: Fault, nodes: number, down: Set<NodeId>, where: string): void {
  const refuse = (message: string) => {
    throw new InputError(`${where}: ${message}`);
  };
  for (const node of nodesIn(fault)) {
    if (node >= nodes) refuse(`there is no node ${node}. Use ids from 0 to ${nodes - 1}.`);
    if ("restart" in fault && !down.has(node)) refuse(`node ${node} is running, so it cannot restart. Crash it first.`);
    if (("crash" in fault || "pause" in fault) && down.has(node))
      refuse(`node ${node} is already down. Restart it first.`);
  }
  const named = "crash" in fault ? fault.crash : "restart" in fault ? fault.restart : [];
  if (new Set(named).size < named.length) refuse("it names a node twice. Name each once.");
  for (const node of named) "crash" in fault ? down.add(node) : down.delete(node);
}

function nodesIn(fault: Fault): NodeId[] {
  if ("crash" in fault) return fault.crash;
  if ("restart" in fault) return fault.restart;
  if ("pause" in fault) return fault.pause;
  if ("partition" in fault) return fault.partition.flat();
  if ("heal" in fault) return [];
  const { from = [], to = [] } = "cut" in fault ? fault.cut : fault.network;
  return [...from, ...to];
}
