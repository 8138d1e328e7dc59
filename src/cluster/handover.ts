/** From an inbox on a pool thread to its validator. Both ends belong to one node, so nothing here is verified again. */
import type { MessagePort } from "node:worker_threads";
import type { Delivery } from "../replica/inbox.js";
import { fromTuple, toTuple } from "../wire/tuples.js";
import { open, type Parcel, post } from "./parcel.js";

export function handOver(port: MessagePort, batch: readonly Delivery[]): void {
  let bytes = 0;
  for (const message of batch) {
    if (message.type === "proposal") bytes += message.block?.length ?? 0;
    else if (message.type === "commits") for (const { block } of message.commits) bytes += block.length;
  }
  post(port, batch.map(toTuple), bytes);
}

export function takeOver(parcel: Parcel): Delivery[] {
  return open(parcel).map(fromTuple) as Delivery[];
}
