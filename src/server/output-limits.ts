import type { Socket } from "node:net";
import { SERVER_LIMITS } from "./limits.js";

const SWEEP_MS = 1000;

/** Drops the clients that do not read what they are sent. It watches sockets, so it covers every route and protocol. */
export class OutputLimits {
  /** For each socket, how much of its output had left when it was last seen to read, and when that was. */
  private readonly sockets = new Map<Socket, { sentBytes: number; atMs: number }>();
  private readonly timer = setInterval(() => this.sweep(), SWEEP_MS).unref();
  /** Bytes written since the last sweep. */
  private unsweptBytes = 0;

  watch(socket: Socket): void {
    this.sockets.set(socket, { sentBytes: 0, atMs: performance.now() });
    socket.once("close", () => this.sockets.delete(socket));
  }

  /** Call before writing, so that a burst cannot pass the limits between two sweeps. */
  willWrite(socket: Socket, bytes: number): void {
    if (socket.writableLength > SERVER_LIMITS.queuedBytes) socket.destroy();
    this.unsweptBytes += bytes;
    if (this.unsweptBytes > SERVER_LIMITS.queuedBytes) this.sweep();
  }

  close(): void {
    clearInterval(this.timer);
  }

  private sweep(): void {
    const { unreadMs, queuedBytes, answerBytes, totalQueuedBytes } = SERVER_LIMITS;
    const nowMs = performance.now();
    const behind: Socket[] = [];
    this.unsweptBytes = 0;
    for (const [socket, seen] of this.sockets) {
      if (socket.destroyed) continue;
      const queued = socket.writableLength;
      const sentBytes = socket.bytesWritten - queued + sentOfCurrentWrite(socket);
      if (queued === 0 || sentBytes > seen.sentBytes) Object.assign(seen, { sentBytes, atMs: nowMs });
      if (nowMs - seen.atMs > unreadMs || queued > queuedBytes + answerBytes) socket.destroy();
      else if (queued > 0) behind.push(socket);
    }
    let total = 0;
    for (const socket of behind.sort((a, b) => a.writableLength - b.writableLength)) {
      total += socket.writableLength;
      if (total > totalQueuedBytes) socket.destroy();
    }
  }
}

/** What Node knows of a write that is under way. It has no public name for either. */
interface WritingSocket {
  readonly _writableState?: { readonly writelen?: number };
  readonly _handle?: { readonly writeQueueSize?: number } | null;
}

/** `writableLength` counts a write whole until all of it has left, so a steady reader of a large answer looks stuck. */
function sentOfCurrentWrite(socket: Socket): number {
  const { _writableState, _handle } = socket as WritingSocket;
  return (_writableState?.writelen ?? 0) - (_handle?.writeQueueSize ?? 0);
}
