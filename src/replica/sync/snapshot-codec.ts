/**
 * The bytes of a snapshot, which are the same on every node. Big-endian: height (4), the block's id (32), the states
 * after and before it (32 each), its format (1), the chain's weight (8, float), the label count (6), the length of the
 * labels (4), the labels, and then the application's own bytes.
 */
import { asBuffer } from "../../crypto/backend.js";
import type { ChainState } from "../chain.js";

const [ID, STATE, STATE_BEFORE, FORMAT, WEIGHT, LABEL_COUNT, LABEL_BYTES, LABELS] = [
  4, 36, 68, 100, 101, 109, 115, 119,
];

export function encodeSnapshot({ head, stateBeforeHead, headFormat, weight, labels, app }: ChainState): Buffer {
  const header = Buffer.alloc(LABELS);
  header.writeUInt32BE(head.height);
  header.write(head.id + head.stateHash + stateBeforeHead, ID, "hex");
  header.writeUInt8(headFormat, FORMAT);
  header.writeDoubleBE(weight, WEIGHT);
  header.writeUIntBE(head.labelCount, LABEL_COUNT, 6);
  header.writeUInt32BE(labels.length, LABEL_BYTES);
  return Buffer.concat([header, labels, app]);
}

/** The bytes must have passed their checksum or their digest. The result has views of them. */
export function decodeSnapshot(encoded: Uint8Array): ChainState {
  const bytes = asBuffer(encoded);
  const appStart = LABELS + bytes.readUInt32BE(LABEL_BYTES);
  return {
    head: {
      height: bytes.readUInt32BE(0),
      id: bytes.toString("hex", ID, STATE),
      stateHash: bytes.toString("hex", STATE, STATE_BEFORE),
      labelCount: bytes.readUIntBE(LABEL_COUNT, 6),
    },
    stateBeforeHead: bytes.toString("hex", STATE_BEFORE, FORMAT),
    headFormat: bytes[FORMAT] === 1 ? 1 : 2,
    weight: bytes.readDoubleBE(WEIGHT),
    labels: bytes.subarray(LABELS, appStart),
    app: bytes.subarray(appStart),
  };
}
