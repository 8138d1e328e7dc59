import type { NodeId } from "../../consensus/types.js";
import type { Command } from "../../harness/control.js";
import type { Host } from "../host.js";
import type { NodeStates } from "../node-states.js";

/** How the client reaches the nodes. It has no delay, and no fault of the network touches it. */
export interface NodeAccess {
  /** A correct node that has applied every block reported so far, if one is up. */
  informedNode(): NodeId | undefined;
  isUp(node: NodeId): boolean;
  heightOf(node: NodeId): number;
  send(node: NodeId, command: Command): void;
  broadcast(command: Command): void;
  /** A number that no other request has. */
  nextRequest(): number;
}

/** `tip` gives the highest height that a correct node has reported. */
export function accessTo(host: Host, states: NodeStates, tip: () => number): NodeAccess {
  let requests = 0;
  return {
    informedNode: () => states.informed(tip(), host.clock.now()),
    isUp: (node) => states.isUp(node),
    heightOf: (node) => states.heightOf(node),
    send: (node, command) => host.send(node, command),
    broadcast(command) {
      for (const node of states.up()) host.send(node, command);
    },
    nextRequest: () => ++requests,
  };
}
