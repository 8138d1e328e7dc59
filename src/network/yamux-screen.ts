/**
 * Yamux trusts its peer. It gathers a frame of up to 4 GiB before it looks at the window, and goes on making streams after
 * it has been told to close. So each header is read first, and Yamux sees only what a validator sends.
 */
import type { MessageStream, StreamMessageEvent } from "@libp2p/interface";
import { screen } from "./negotiation.js";
import { MOST_WRITE_BYTES } from "./send-queue.js";

/** A frame's header: version (1), type (1), flags (2), stream (4), and the length of its data or else a number (4). */
export const HEADER = { bytes: 12, type: 1, flags: 2, stream: 4, length: 8 };
const TYPES = { data: 0, windowUpdate: 1, ping: 2 };
const FLAGS = { opens: 1, acknowledges: 2 };
/** The first that the dialling side opens. */
const THE_STREAM = 1;
/** A correct frame spans two Noise messages at most. Yamux goes over all the pieces that it has for each new one. */
const MOST_PIECES = 16;

export function screenYamux(decrypted: MessageStream): void {
  const reader = new HeaderReader(decrypted.direction === "inbound");
  let fault: string | undefined;
  screen<StreamMessageEvent>(decrypted, "message", ({ data }) => {
    fault ??= reader.faultIn(data instanceof Uint8Array ? [data] : data);
    if (fault) decrypted.abort(new Error(fault));
    return !fault;
  });
}

class HeaderReader {
  private readonly header = Buffer.alloc(HEADER.bytes);
  private headerBytes = 0;
  private dataToCome = 0;
  private pieces = 0;

  constructor(private mayOpen: boolean) {}

  /** Takes the chunks of the next Noise message. */
  faultIn(chunks: Iterable<Uint8Array>): string | undefined {
    if (++this.pieces > MOST_PIECES) return "it sent a Yamux frame in too many pieces";
    for (const chunk of chunks) {
      let offset = 0;
      while (offset + this.dataToCome < chunk.length) {
        offset += this.dataToCome;
        this.dataToCome = 0;
        this.header[this.headerBytes++] = chunk[offset++] ?? 0;
        const fault = this.headerBytes === HEADER.bytes && this.beginFrame();
        if (fault) return fault;
      }
      this.dataToCome -= chunk.length - offset;
    }
    return undefined;
  }

  private beginFrame(): string | undefined {
    const { header } = this;
    const type = header[HEADER.type];
    const flags = header.readUInt16BE(HEADER.flags);
    this.headerBytes = 0;
    this.pieces = 0;
    if (type === TYPES.ping) return undefined;
    // All else ends the stream or the connection, and neither outlives the other.
    if ((type !== TYPES.data && type !== TYPES.windowUpdate) || flags > (FLAGS.opens | FLAGS.acknowledges))
      return "the connection was closed";
    const opens = (flags & FLAGS.opens) !== 0;
    if (header.readUInt32BE(HEADER.stream) !== THE_STREAM || opens !== this.mayOpen)
      return "it opened a stream too many, or used one that is not open";
    this.mayOpen = false;
    this.dataToCome = type === TYPES.data ? header.readUInt32BE(HEADER.length) : 0;
    return this.dataToCome > MOST_WRITE_BYTES ? "it sent an oversized Yamux frame" : undefined;
  }
}
