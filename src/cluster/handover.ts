/** From an inbox on a pool thread to its validator. Both ends belong to one node, so nothing here is verified again. */
import type { MessagePort } from "node:worker_threads";
import type { Delivery } from "../replica/inbox.js";
import { pack, unpack } from "../wire/msgpack.js";
import { fromTuple, toTuple } from "../wire/tuples.js";
import { open, type Parcel, post } from "./parcel.js";

export function handOver(port: MessagePort, batch: readonly Delivery[]): void {
  post(port, pack(batch.map(toTuple)));
}

export function takeOver(parcel: Parcel): Delivery[] {
  return (unpack(open(parcel)) as unknown[]).map(fromTuple) as Delivery[];
}
