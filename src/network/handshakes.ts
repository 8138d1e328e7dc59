import type { MultiaddrConnection } from "@libp2p/interface";
import { screen } from "./negotiation.js";

/** A handshake is a few small messages. Sent a byte at a time, one could cost a second of this thread. */
const MOST_READS = 64;

/**
 * The incoming connections that have yet to prove a key. When there are too many, the address with the most gives up its
 * oldest, so that no address can keep another's out by leaving its own unfinished.
 */
export class Handshakes {
  private readonly hosts = new Map<MultiaddrConnection, string>();

  constructor(private readonly most: number) {}

  begin(connection: MultiaddrConnection, host: string): void {
    for (const old of this.hosts.keys()) if (old.status !== "open") this.hosts.delete(old);
    this.hosts.set(connection, host);
    let reads = 0;
    screen(connection, "message", () => {
      if (!this.hosts.has(connection) || ++reads <= MOST_READS) return true;
      this.abort(connection, "its handshake came in too many pieces");
      return false;
    });
    if (this.hosts.size > this.most) this.makeRoom();
  }

  end(connection: MultiaddrConnection): void {
    this.hosts.delete(connection);
  }

  private makeRoom(): void {
    const counts = new Map<string, number>();
    for (const host of this.hosts.values()) counts.set(host, (counts.get(host) ?? 0) + 1);
    const most = Math.max(...counts.values());
    const [oldest] = [...this.hosts].find(([, host]) => counts.get(host) === most) ?? [];
    if (oldest) this.abort(oldest, "its address has too many unfinished handshakes");
  }

  private abort(connection: MultiaddrConnection, reason: string): void {
    this.end(connection);
    connection.abort(new Error(reason));
  }
}
