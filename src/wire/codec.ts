import { LIMITS } from "../base/limits.js";
import { readInteger, readList } from "./fields.js";
import { type FrameLimits, frameLimits } from "./frame-limits.js";
import type { WireMessage } from "./messages.js";
import { pack, unpack } from "./msgpack.js";
import { fromTuple, mostElements, toTuple } from "./tuples.js";

export type FrameFault = "oversized" | "malformed" | "wrongChain";

/** A frame is `[tag, message]`. The tag turns another chain's traffic away cheaply; signatures cover the full id. */
export class Codec {
  private readonly tag: number;
  private readonly limits: FrameLimits;
  private readonly mostElements: number;

  constructor(chainId: string, nodes: number) {
    this.tag = Number.parseInt(chainId.slice(0, 7), 16);
    this.limits = frameLimits(nodes);
    this.mostElements = 2 + mostElements(this.limits);
  }

  encode(message: WireMessage): Uint8Array {
    return pack([this.tag, toTuple(message)]);
  }

  /** Never throws, whatever the bytes. */
  decode(frame: Uint8Array): WireMessage | FrameFault {
    if (frame.length > LIMITS.frameBytes) return "oversized";
    try {
      const [tag, tuple] = readList(unpack(frame, this.mostElements), 2);
      return readInteger(tag) === this.tag ? fromTuple(tuple, this.limits) : "wrongChain";
    } catch {
      return "malformed";
    }
  }
}
