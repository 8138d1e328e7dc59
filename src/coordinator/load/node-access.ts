import type { NodeId } from "../../consensus/types.js";
import type { Command } from "../../harness/control.js";
import type { Host } from "../host.js";
import type { NodeStates } from "../node-states.js";

/** How the client reaches the nodes. It has no delay, and no fault of the network touches it. */
export interface NodeAccess {
  /** A correct node that has applied every block reported so far, if one is up. */
  informedNode(): NodeId | undefined;
  /** The highest height that a correct node has reported. */
  tip(): number;
  isUp(node: NodeId): boolean;
  isPaused(node: NodeId): boolean;
  heightOf(node: NodeId): number;
  send(node: NodeId, command: Command): void;
  broadcast(command: Command): void;
  /** A number that no other request has. */
  nextRequest(): number;
}

export function accessTo(host: Host, states: NodeStates, tip: () => number): NodeAccess {
  let requests = 0;
  return {
    informedNode: () => states.informed(tip(), host.clock.now()),
    tip,
    isUp: (node) => states.isUp(node),
    isPaused: (node) => (states.pausedUntilMs.get(node) ?? 0) > host.clock.now(),
    heightOf: (node) => states.heightOf(node),
    send: (node, command) => host.send(node, command),
    broadcast(command) {
      for (const node of states.up()) host.send(node, command);
    },
    nextRequest: () => ++requests,
  };
}
