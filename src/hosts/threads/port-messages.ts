/**
 * From an inbox on a pool thread to its validator. Both ends belong to one node, so nothing is checked again.
 * Votes and proposals go as plain values, which V8 copies in native code that all threads share and none has to compile.
 */
import type { MessagePort } from "node:worker_threads";
import type { VoteType } from "../../consensus/types.js";
import type { Delivery } from "../../replica/inbox/inbox.js";
import { pack, unpack } from "../../wire/msgpack.js";
import { fromTuple, toTuple } from "../../wire/tuples.js";
import { type Parcel, unwrap, wrap } from "./parcel.js";

export type Handed =
  | [type: VoteType, from: number, height: number, round: number, id: string | null, signature: Parcel]
  | [
      type: "proposal",
      from: number,
      height: number,
      round: number,
      id: string,
      signature: Parcel,
      validRound: number,
      block: Parcel | null,
    ]
  | [type: "packed", tuple: Parcel];

export function handOver(port: MessagePort, batch: readonly Delivery[]): void {
  const moved: ArrayBuffer[] = [];
  const handed = batch.map((message): Handed => {
    if (message.type === "status" || message.type === "commits") return ["packed", wrap(pack(toTuple(message)), moved)];
    const { from, height, round } = message;
    const signature = wrap(message.signature, moved);
    if (message.type !== "proposal") return [message.type, from, height, round, message.id, signature];
    return [
      "proposal",
      from,
      height,
      round,
      message.id,
      signature,
      message.validRound,
      message.block && wrap(message.block, moved),
    ];
  });
  port.postMessage(handed, moved.length > 0 ? moved : undefined);
}

export function takeOver(handed: Handed): Delivery {
  if (handed[0] === "packed") return fromTuple(unpack(unwrap(handed[1]))) as Delivery;
  const signature = unwrap(handed[5]);
  if (handed[0] !== "proposal") {
    const type = handed[0] === "precommit" ? "precommit" : "prevote";
    return { type, from: handed[1], height: handed[2], round: handed[3], id: handed[4], signature };
  }
  const block = handed[7] === null ? null : unwrap(handed[7]);
  return {
    type: "proposal",
    from: handed[1],
    height: handed[2],
    round: handed[3],
    id: handed[4],
    validRound: handed[6],
    signature,
    block,
  };
}
