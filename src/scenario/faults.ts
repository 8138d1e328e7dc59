import { InputError } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import { SEAL_BYTES } from "../crypto/signed-tx.js";
import type { Fault, Scenario } from "./scenario.js";

export type ClientEvent = Extract<Fault, { rate: number } | { submit: string }>;

/** Whether the event is something that the client does, as against something that happens to nodes or links. */
export function isClientEvent(fault: Fault): fault is ClientEvent {
  return "rate" in fault || "submit" in fault;
}

/** Whether the scenario has a client send transactions, at a steady rate or by events. */
export function schedulesClient({ rate, faults }: Pick<Scenario, "rate" | "faults">): boolean {
  return rate !== undefined || faults.some(isClientEvent);
}

/** Whether the scenario submits transactions of the user's own, which need not be distinct or well formed. */
export function submitsText({ faults }: Pick<Scenario, "faults">): boolean {
  return faults.some((fault) => "submit" in fault);
}

/** Refuses settings under which no transaction can be generated. */
export function checkTxSize({ signedTxs, txSize }: Pick<Scenario, "signedTxs" | "txSize">): void {
  if (signedTxs && txSize < SEAL_BYTES + 16)
    throw new InputError(
      `a signed transaction does not fit ${txSize} bytes. Use --tx-size ${SEAL_BYTES + 16} or more.`,
    );
}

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
  if ("heal" in fault || isClientEvent(fault)) return [];
  const { from = [], to = [] } = "cut" in fault ? fault.cut : fault.network;
  return [...from, ...to];
}
