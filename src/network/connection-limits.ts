import type { MultiaddrConnection } from "@libp2p/interface";
import { chargeable, TokenBucket } from "../base/token-bucket.js";

/** One for each priority, and as many again while both sides dial at once or a restarted peer replaces its old ones. */
const MOST_CONNECTIONS = 4;
const BURST_MS = 250;
/** No read takes this long, and the pause that it earns is shorter than the silence that closes a connection. */
const MOST_CHARGE_MS = 2 * BURST_MS;

/**
 * Bounds what one validator's connections cost below our streams, where Noise and Yamux work on bytes that we never see.
 * A connection that overdraws the peer's time is not read until that refills, and TCP then holds the sender back.
 */
export class ConnectionLimits {
  private readonly connections = new Set<MultiaddrConnection>();
  private readonly timeMs: TokenBucket;
  private chargedUntilMs = 0;

  /** `share` is the most of this thread's time that the peer's bytes may take. */
  constructor(share: number) {
    this.timeMs = new TokenBucket(1000 * share, BURST_MS);
  }

  /** A new connection's first read cannot be held back, so a peer must not buy more time by dialling again. */
  get isOverdrawn(): boolean {
    return this.timeMs.isOverdrawn(performance.now());
  }

  /** Call once Noise has proven who it is. */
  add(connection: MultiaddrConnection): void {
    const { connections } = this;
    // One may have closed before it was ever added.
    for (const old of connections) if (old.status !== "open") connections.delete(old);
    const [oldest] = connections;
    if (connections.size >= MOST_CONNECTIONS) oldest?.abort(new Error("its peer has too many connections"));
    connections.add(connection);
    // A tick that a microtask asks for comes after all microtasks, so whatever the read has set off is charged too.
    connection.addEventListener("message", ({ timeStamp }) =>
      queueMicrotask(() => process.nextTick(() => this.charge(connection, timeStamp))),
    );
  }

  private charge(connection: MultiaddrConnection, readMs: number): void {
    const { timeMs } = this;
    const nowMs = performance.now();
    const tookMs = nowMs - Math.max(readMs, this.chargedUntilMs);
    timeMs.spend(chargeable(tookMs, MOST_CHARGE_MS), nowMs);
    this.chargedUntilMs = nowMs;
    if (connection.status !== "open" || !timeMs.isOverdrawn(nowMs)) return;
    connection.pause();
    setTimeout(() => connection.status === "open" && connection.resume(), timeMs.waitMs(nowMs)).unref();
  }
}
