import type { MessageStream, StreamMessageEvent } from "@libp2p/interface";
import { screen } from "./negotiation.js";

/** A handshake is a few small messages. Sent a byte at a time, one could cost a second of this thread. */
const MOST_READS = 64;
/** What comes with a handshake's last message is worked on before the peer can be charged for it. */
const MOST_BYTES = 2048;

/**
 * The connections that have yet to prove a key. When too many are incoming, the address with the most gives up its
 * oldest, so that no address can keep another's out by leaving its own unfinished.
 */
export class Handshakes {
  private readonly unproven = new WeakSet<MessageStream>();
  private readonly hosts = new Map<MessageStream, string>();

  constructor(private readonly mostIncoming: number) {}

  /** `host` is where an incoming connection comes from. This node's own dials need no room, since they go one at a time. */
  begin(connection: MessageStream, host?: string): void {
    this.unproven.add(connection);
    let [reads, bytes] = [0, 0];
    screen<StreamMessageEvent>(connection, "message", ({ data }) => {
      if (!this.unproven.has(connection)) return true;
      bytes += data.byteLength;
      if (++reads <= MOST_READS && bytes <= MOST_BYTES) return true;
      this.abort(connection, `its handshake ${bytes > MOST_BYTES ? "is too long" : "came in too many pieces"}`);
      return false;
    });
    if (host === undefined) return;
    for (const old of this.hosts.keys()) if (old.status !== "open") this.hosts.delete(old);
    this.hosts.set(connection, host);
    if (this.hosts.size > this.mostIncoming) this.makeRoom();
  }

  end(connection: MessageStream): void {
    this.unproven.delete(connection);
    this.hosts.delete(connection);
  }

  private makeRoom(): void {
    const counts = new Map<string, number>();
    for (const host of this.hosts.values()) counts.set(host, (counts.get(host) ?? 0) + 1);
    const most = Math.max(...counts.values());
    const [oldest] = [...this.hosts].find(([, host]) => counts.get(host) === most) ?? [];
    if (oldest) this.abort(oldest, "its address has too many unfinished handshakes");
  }

  private abort(connection: MessageStream, reason: string): void {
    this.end(connection);
    connection.abort(new Error(reason));
  }
}
