import { deepStrictEqual, equal } from "node:assert";
import { Codec } from "../../../src/wire/codec.js";
import { Malformed } from "../../../src/wire/fields.js";
import type { WireMessage } from "../../../src/wire/messages.js";
import { unpack } from "../../../src/wire/msgpack.js";
import { fromTuple } from "../../../src/wire/tuples.js";
import { CHAIN, commitsOf, frameOf, relayOf, statusOf } from "../../decoding/frames.js";
import { pinningFields } from "../../decoding/pinning.js";
import type { Target } from "../target.js";

const NODES = 6;

export default function codecTarget(): Target<WireMessage> {
  const codec = new Codec(CHAIN, NODES);
  const signed = { from: 1, height: 300, round: 2, id: CHAIN, signature: Buffer.alloc(64, 1) };
  const messages: WireMessage[] = [
    { ...signed, type: "precommit" },
    { ...signed, type: "prevote", id: null },
    { ...signed, type: "proposal", validRound: 1, block: null },
    { ...signed, type: "proposal", validRound: -1, block: Buffer.alloc(10_000, 1) },
    relayOf(3, NODES),
    statusOf(2, 1, 1),
    commitsOf(1, 100, NODES),
    commitsOf(3, 20, 1),
  ];
  return {
    seeds: () => messages.map(frameOf),
    read(frame) {
      const message = codec.decode(frame);
      return typeof message === "string" ? undefined : message;
    },
    check(message, frame) {
      if (!message) return checkRefusal(frame);
      equal(pinningFields(message).length, 0, "a small field holds on to a large frame");
      deepStrictEqual(codec.decode(Buffer.from(codec.encode(message))), message);
    },
  };
}

/** `decode` catches everything, so a slip behind it shows only here, as a throw that is not `Malformed`. */
function checkRefusal(frame: Buffer): void {
  try {
    const value = unpack(frame);
    if (Array.isArray(value)) fromTuple(value[1]);
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
  }
}
