/** Yamux as it is, with one stream to a connection, bounds on what it buffers, and fewer writes. */
import type { MessageStream, Stream, StreamMuxer, StreamMuxerFactory } from "@libp2p/interface";
import { yamux } from "@libp2p/yamux";
import { CONNECT_MS, expectProtocol, PRIORITIES, protocolOf, screen } from "./negotiation.js";
import { MOST_WRITE_BYTES } from "./send-queue.js";

const WINDOW_BYTES = 2 ** 22;
/** A Yamux frame's header: version (1), type (1), flags (2), stream (4), and the length of its data or else a number (4). */
const HEADER = { bytes: 12, type: 1, length: 8 };
const DATA = 0;
/** A correct frame spans two Noise messages at most. Yamux goes over all the pieces that it has for each new one. */
const MOST_PIECES = 16;
/** Our own writes stop at the first that has to wait. Yamux's answers to a peer that pings and never reads do not. */
const MOST_UNSENT_BYTES = 2 ** 17;
/** As with TCP's delayed acknowledgement. This many of our largest writes still fit in a new stream's window. */
const HELD = { ms: 20, headers: 3 };

export function boundedYamux(): StreamMuxerFactory {
  const factory = yamux({ maxInboundStreams: 1, streamOptions: { maxStreamWindowSize: WINDOW_BYTES } })();
  return {
    protocol: factory.protocol,
    createStreamMuxer(decrypted) {
      refuseCostlyFrames(decrypted);
      holdLoneHeaders(decrypted);
      decrypted.maxWriteBufferLength = MOST_UNSENT_BYTES;
      const muxer = factory.createStreamMuxer(decrypted);
      allowOneStream(muxer, decrypted);
      return muxer;
    },
  };
}

/** The side that dialled opens it, and the connection ends with it, or if it does not come. */
function allowOneStream(muxer: StreamMuxer, decrypted: MessageStream): void {
  const refuse = (error: Error) => decrypted.abort(error);
  const timer = setTimeout(refuse, CONNECT_MS, new Error("no stream was opened")).unref();
  let isTaken = decrypted.direction === "outbound";
  function adopt(stream: Stream): Stream {
    clearTimeout(timer);
    expectProtocol(stream, PRIORITIES.map(protocolOf), refuse);
    stream.addEventListener("close", () => queueMicrotask(() => refuse(new Error("its stream has ended"))));
    return stream;
  }

  const createStream = muxer.createStream.bind(muxer);
  muxer.createStream = async (options) => adopt(await createStream(options));
  screen<CustomEvent<Stream>>(muxer, "stream", ({ detail }) => {
    if (isTaken) {
      refuse(new Error("it opened a stream too many"));
      return false;
    }
    isTaken = true;
    adopt(detail);
    return true;
  });
}

/** Yamux gathers a whole frame, of up to 4 GiB, before it compares that with the window. So each length is read first. */
function refuseCostlyFrames(stream: MessageStream): void {
  const header = Buffer.alloc(HEADER.bytes);
  let headerBytes = 0;
  let dataToCome = 0;
  let pieces = 0;
  stream.addEventListener("message", ({ data }) => {
    if (++pieces > MOST_PIECES) return stream.abort(new Error("it sent a Yamux frame in too many pieces"));
    for (const chunk of data instanceof Uint8Array ? [data] : data) {
      let offset = 0;
      while (offset + dataToCome < chunk.length) {
        offset += dataToCome;
        dataToCome = 0;
        header[headerBytes++] = chunk[offset++] ?? 0;
        if (headerBytes < HEADER.bytes) continue;
        headerBytes = 0;
        pieces = 0;
        dataToCome = header[HEADER.type] === DATA ? header.readUInt32BE(HEADER.length) : 0;
        if (dataToCome > MOST_WRITE_BYTES) return stream.abort(new Error("it sent an oversized Yamux frame"));
      }
      dataToCome -= chunk.length - offset;
    }
  });
}

/**
 * Yamux answers every frame with a window update, which would double the packets, and the wake-ups that they cost. Such
 * a lone header waits briefly for the next write, and goes with it.
 */
export function holdLoneHeaders(stream: MessageStream): void {
  const send = stream.send.bind(stream);
  const held: Uint8Array[] = [];
  const sendHeld = () => send(Buffer.concat(held.splice(0)));
  const timer = setTimeout(() => {
    try {
      if (held.length > 0 && stream.status === "open") sendHeld();
    } catch (error) {
      // The socket under an open stream may be closing already.
      stream.abort(error as Error);
    }
  }, HELD.ms).unref();
  stream.send = (data) => {
    held.push(...(data instanceof Uint8Array ? [data] : data));
    if (data.byteLength > HEADER.bytes || held.length > HELD.headers) return sendHeld();
    if (held.length === 1) timer.refresh();
    return !stream.writableNeedsDrain;
  };
}
