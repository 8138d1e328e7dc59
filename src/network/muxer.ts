/** Yamux as it is, with one stream to a connection, bounds on what it buffers, and fewer writes. */
import type { MessageStream, Stream, StreamMuxer, StreamMuxerFactory } from "@libp2p/interface";
import { yamux } from "@libp2p/yamux";
import { CONNECT_MS, expectProtocol, PRIORITIES, protocolOf, screen } from "./negotiation.js";
import { HEADER, screenYamux } from "./yamux-screen.js";

const WINDOW_BYTES = 2 ** 22;
/** Our own writes stop at the first that has to wait. Yamux's answers to a peer that pings and never reads do not. */
const MOST_UNSENT_BYTES = 2 ** 17;
/** As with TCP's delayed acknowledgement. This many of our largest writes still fit in a new stream's window. */
const HELD = { ms: 200, headers: 3 };

export function boundedYamux(): StreamMuxerFactory {
  const factory = yamux({ maxInboundStreams: 1, streamOptions: { maxStreamWindowSize: WINDOW_BYTES } })();
  return {
    protocol: factory.protocol,
    createStreamMuxer(decrypted) {
      screenYamux(decrypted);
      holdLoneHeaders(decrypted);
      decrypted.maxWriteBufferLength = MOST_UNSENT_BYTES;
      const muxer = factory.createStreamMuxer(decrypted);
      tieToItsStream(muxer, decrypted);
      return muxer;
    },
  };
}

/** The side that dialled opens it, and the connection ends with it, or if it does not come. */
function tieToItsStream(muxer: StreamMuxer, decrypted: MessageStream): void {
  const refuse = (error: Error) => decrypted.abort(error);
  const timer = setTimeout(refuse, CONNECT_MS, new Error("no stream was opened")).unref();
  function adopt(stream: Stream): Stream {
    clearTimeout(timer);
    expectProtocol(stream, PRIORITIES.map(protocolOf), refuse);
    stream.addEventListener("close", () => queueMicrotask(() => refuse(new Error("its stream has ended"))));
    return stream;
  }

  const createStream = muxer.createStream.bind(muxer);
  muxer.createStream = async (options) => adopt(await createStream(options));
  screen<CustomEvent<Stream>>(muxer, "stream", ({ detail }) => {
    adopt(detail);
    return true;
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
