import type { Connection, Stream } from "@libp2p/interface";
import { messageOf } from "../base/errors.js";
import type { Position } from "../replica/interfaces.js";
import { abort } from "./abort.js";
import { encodeGreeting, type Greeting, greetingFault, MOST_GREETING_BYTES } from "./greeting.js";
import { encodeRecord, KINDS, RecordReader } from "./records.js";
import { SendQueue } from "./send-queue.js";

/** A ping carries its sender's height and round, in four bytes each. */
const PING_BYTES = 8;
/** Beats are counted, and not time, so that a pause of this process is not taken for a silent peer. */
const MOST_SILENT_BEATS = 10;

export interface ChannelOptions {
  readonly greeting: Greeting;
  readonly mostFrameBytes: number;
  readonly position: Readonly<Position>;
  readonly beatMs: number;
  /** The peer's greeting is in order. */
  opened(): void;
  /** It is called once. `refused` means that the peer's greeting was not in order. */
  closed(reason: string, refused: boolean): void;
  frame(bytes: Buffer): void;
  oversized(): void;
  heard(position: Position): void;
  roundTrip(ms: number): void;
  backlogChanged(): void;
}

/** One stream to one validator, on a connection of its own: greeting, frames and heartbeats. */
export class Channel {
  /** The size of the smallest record that has yet to leave, or `Infinity` if there is none. */
  backlogBytes = Infinity;
  private state: "greeting" | "open" | "closed" = "greeting";
  private readonly queue = new SendQueue();
  private readonly heartbeat: NodeJS.Timeout;
  private silentBeats = 0;
  private owesPong = false;
  private isFlushDue = false;
  private pingedMs: number | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly connection: Connection,
    private readonly options: ChannelOptions,
  ) {
    const reader = new RecordReader({
      accepts: (kind, length) => this.accepts(kind, length),
      record: (kind, body) => this.take(kind, body),
    });
    stream.addEventListener("message", ({ data }) => {
      // A peer that only trickles bytes would otherwise keep its place without ever greeting.
      if (this.state === "open") this.silentBeats = 0;
      for (const chunk of data instanceof Uint8Array ? [data] : data) reader.read(chunk);
      if (this.owesPong) this.flushSoon();
    });
    // The stream first sends what it holds, in a microtask, and may then be full again.
    stream.addEventListener("drain", () => this.flushSoon());
    for (const event of ["close", "remoteCloseWrite"] as const)
      stream.addEventListener(event, () => this.close("the connection was closed"));
    this.heartbeat = setInterval(() => this.beat(), options.beatMs);
    this.send(encodeRecord(KINDS.greeting, encodeGreeting(options.greeting)));
    this.flushSoon();
  }

  get dialledHere(): boolean {
    return this.connection.direction === "outbound";
  }

  /** Queues a record until the next `flush`. */
  send(record: Buffer): void {
    this.queue.add(record);
  }

  flush(): void {
    const { stream, queue } = this;
    if (this.state === "closed") return;
    try {
      // Yamux would join a write to the rest of an earlier one, into a frame that is too large.
      while (!stream.writableNeedsDrain && stream.writeBufferLength === 0) {
        const bytes = queue.take();
        if (!bytes) break;
        stream.send(bytes);
      }
    } catch (error) {
      this.close(messageOf(error));
      return;
    }
    const backlogBytes = queue.smallestBytes;
    if (backlogBytes === this.backlogBytes) return;
    this.backlogBytes = backlogBytes;
    this.options.backlogChanged();
  }

  close(reason: string, refused = false): void {
    if (this.state === "closed") return;
    // A refused peer must first get this node's greeting, so that it can name the cause too.
    if (refused) this.flush();
    this.state = "closed";
    clearInterval(this.heartbeat);
    if (refused) setTimeout(abort, this.options.beatMs, this.connection, reason).unref();
    else abort(this.connection, reason);
    this.options.closed(reason, refused);
  }

  private accepts(kind: number, length: number): boolean {
    if (this.state === "closed") return false;
    if (this.state === "greeting") {
      if (kind === KINDS.greeting && length <= MOST_GREETING_BYTES) return true;
      this.close("it sent no greeting", true);
      return false;
    }
    if (kind === KINDS.frame) {
      if (length > this.options.mostFrameBytes) this.options.oversized();
      return length <= this.options.mostFrameBytes;
    }
    if ((kind === KINDS.ping && length === PING_BYTES) || (kind === KINDS.pong && length === 0)) return true;
    this.close("it sent a malformed record");
    return false;
  }

  private take(kind: number, body: Buffer): void {
    const { options } = this;
    if (this.state === "closed") return;
    if (kind === KINDS.frame) options.frame(body);
    else if (kind === KINDS.greeting) this.greeted(body);
    else if (kind === KINDS.ping) this.pinged(body);
    else if (this.pingedMs !== undefined) {
      options.roundTrip(performance.now() - this.pingedMs);
      this.pingedMs = undefined;
    }
  }

  private greeted(greeting: Buffer): void {
    const fault = greetingFault(greeting, this.options.greeting);
    if (fault) {
      this.close(fault, true);
      return;
    }
    this.state = "open";
    this.options.opened();
    this.ping();
  }

  private pinged(body: Buffer): void {
    this.options.heard({ height: Math.max(body.readInt32BE(0), 0), round: Math.max(body.readInt32BE(4), 0) });
    this.owesPong = true;
  }

  /** One flush and one pong serve a whole read, which may hold thousands of pings or window updates. */
  private flushSoon(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    queueMicrotask(() => {
      if (this.owesPong) this.send(encodeRecord(KINDS.pong));
      this.owesPong = false;
      this.isFlushDue = false;
      this.flush();
    });
  }

  /** TCP may take many minutes to notice a link that drops everything. */
  private beat(): void {
    if (++this.silentBeats > MOST_SILENT_BEATS)
      this.close(`nothing came from it for ${MOST_SILENT_BEATS * this.options.beatMs} ms`);
    else if (this.state === "open") this.ping();
  }

  private ping(): void {
    const { height, round } = this.options.position;
    const body = Buffer.alloc(PING_BYTES);
    body.writeInt32BE(height, 0);
    body.writeInt32BE(round, 4);
    this.pingedMs ??= performance.now();
    this.send(encodeRecord(KINDS.ping, body));
    this.flush();
  }
}
