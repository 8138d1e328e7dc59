import type { Connection } from "@libp2p/interface";

export function abort(connection: Connection, reason: string): void {
  try {
    connection.abort(new Error(reason));
  } catch {
    // Yamux says goodbye first, which throws if the peer has closed the connection already.
  }
}
