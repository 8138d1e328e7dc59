/** Yamux as it is, with a bound on what it reads and fewer writes. */
import type { MessageStream, StreamMuxerFactory } from "@libp2p/interface";
import { yamux } from "@libp2p/yamux";
import { MOST_WRITE_BYTES } from "./send-queue.js";

const WINDOW_BYTES = 2 ** 22;
/** A Yamux frame's header: version (1), type (1), flags (2), stream (4), and the length of its data or else a number (4). */
const HEADER = { bytes: 12, type: 1, length: 8 };
const DATA = 0;
/** As with TCP's delayed acknowledgement. This many of our largest writes still fit in a new stream's window. */
const HELD = { ms: 20, headers: 3 };

export function boundedYamux(): StreamMuxerFactory {
  const factory = yamux({ maxInboundStreams: 1, streamOptions: { maxStreamWindowSize: WINDOW_BYTES } })();
  return {
    protocol: factory.protocol,
    createStreamMuxer(decrypted) {
      refuseLargeFrames(decrypted);
      holdLoneHeaders(decrypted);
      return factory.createStreamMuxer(decrypted);
    },
  };
}

/** Yamux gathers a whole frame, of up to 4 GiB, before it compares that with the window. So each length is read first. */
function refuseLargeFrames(stream: MessageStream): void {
  const header = Buffer.alloc(HEADER.bytes);
  let headerBytes = 0;
  let dataToCome = 0;
  stream.addEventListener("message", ({ data }) => {
    for (const chunk of data instanceof Uint8Array ? [data] : data) {
      let offset = 0;
      while (offset + dataToCome < chunk.length) {
        offset += dataToCome;
        dataToCome = 0;
        header[headerBytes++] = chunk[offset++] ?? 0;
        if (headerBytes < HEADER.bytes) continue;
        headerBytes = 0;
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
function holdLoneHeaders(stream: MessageStream): void {
  const send = stream.send.bind(stream);
  const held: Uint8Array[] = [];
  const timer = setTimeout(() => held.length > 0 && stream.status === "open" && sendHeld(), HELD.ms).unref();
  const sendHeld = () => send(Buffer.concat(held.splice(0)));
  stream.send = (data) => {
    held.push(...(data instanceof Uint8Array ? [data] : data));
    if (data.byteLength > HEADER.bytes || held.length > HELD.headers) return sendHeld();
    if (held.length === 1) timer.refresh();
    return !stream.writableNeedsDrain;
  };
}
