/** What crosses a MessagePort: frames from a validator to its peers' inboxes, and verified messages from an inbox to its validator. */
import type { MessagePort } from "node:worker_threads";
import type { VoteType } from "../../consensus/types.js";
import { asBuffer } from "../../crypto/backend.js";
import type { Delivery } from "../../replica/inbox/inbox.js";
import { pack, unpack } from "../../wire/msgpack.js";
import { fromTuple, toTuple } from "../../wire/tuples.js";

/** Bytes in the form that crosses a port fastest. */
export type PortBytes = string | ArrayBuffer;

/** Below this, a one-byte string crosses a port about three times as fast as a buffer, which needs its own allocation. */
const MOST_STRING_BYTES = 4096;

/**
 * Copies exactly these bytes, since postMessage would copy the whole of the buffer that a view is cut from.
 * A large copy is added to `transfers`, so that posting it does not copy it again.
 */
export function toPortBytes(bytes: Uint8Array, transfers: ArrayBuffer[]): PortBytes {
  if (bytes.length <= MOST_STRING_BYTES) return asBuffer(bytes).toString("latin1");
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  transfers.push(copy.buffer);
  return copy.buffer;
}

export function fromPortBytes(bytes: PortBytes): Buffer {
  return typeof bytes === "string" ? Buffer.from(bytes, "latin1") : Buffer.from(bytes);
}

/** A frame, when it was sent, and an id and a delay for each node that gets it through the receiving thread. */
export type AddressedFrame = [frame: PortBytes, sentMs: number, nodesAndDelays: number[], isRepair: boolean];

/**
 * An inbox and its validator belong to one node, so nothing is checked again between them.
 * Votes and proposals go as plain values, which V8 copies in native code that all threads share and none has to compile.
 */
export type VerifiedMessage =
  | [type: VoteType, from: number, height: number, round: number, id: string | null, signature: PortBytes]
  | [
      type: "proposal",
      from: number,
      height: number,
      round: number,
      id: string,
      signature: PortBytes,
      validRound: number,
      block: PortBytes | null,
    ]
  | [type: "packed", tuple: PortBytes];

export function postVerified(port: MessagePort, batch: readonly Delivery[]): void {
  const transfers: ArrayBuffer[] = [];
  const messages = batch.map((message): VerifiedMessage => {
    if (!("signature" in message)) return ["packed", toPortBytes(pack(toTuple(message)), transfers)];
    const { from, height, round } = message;
    const signature = toPortBytes(message.signature, transfers);
    if (message.type !== "proposal") return [message.type, from, height, round, message.id, signature];
    const block = message.block && toPortBytes(message.block, transfers);
    return ["proposal", from, height, round, message.id, signature, message.validRound, block];
  });
  port.postMessage(messages, transfers.length > 0 ? transfers : undefined);
}

export function readVerified(fields: VerifiedMessage): Delivery {
  if (fields[0] === "packed") return fromTuple(unpack(fromPortBytes(fields[1]))) as Delivery;
  const signature = fromPortBytes(fields[5]);
  if (fields[0] !== "proposal") {
    const type = fields[0] === "precommit" ? "precommit" : "prevote";
    return { type, from: fields[1], height: fields[2], round: fields[3], id: fields[4], signature };
  }
  const block = fields[7] === null ? null : fromPortBytes(fields[7]);
  return {
    type: "proposal",
    from: fields[1],
    height: fields[2],
    round: fields[3],
    id: fields[4],
    validRound: fields[6],
    signature,
    block,
  };
}
