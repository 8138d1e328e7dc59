import { deserialize, serialize } from "node:v8";
import type { MessagePort } from "node:worker_threads";
import type { FromNode } from "../../server/node-messages.js";
import type { ServerMessage } from "./process-messages.js";

const UNREADABLE: FromNode = { type: "unreadable" };

/** One end of the channel between the server and a node in another process. */
export class ServerBridge {
  /** `side` says who holds the other end of `port`. */
  constructor(
    private readonly side: "server" | "node",
    private readonly port: MessagePort,
    private readonly send: (message: ServerMessage) => void,
  ) {
    port.on("message", (message) => this.unlessTooDeep(() => send({ type: "server", bytes: serialize(message) })));
    port.on("messageerror", () => this.tellServer());
  }

  receive({ bytes }: ServerMessage): void {
    // Copied, because the values in it are views, and posting one would take the whole of Node's buffer along.
    this.unlessTooDeep(() => this.port.postMessage(deserialize(new Uint8Array(bytes))));
  }

  close(): void {
    this.port.close();
  }

  /** A client's query may be nested just shallowly enough for one thread's stack, and not for the next's. */
  private unlessTooDeep(pass: () => void): void {
    try {
      pass();
    } catch {
      this.tellServer();
    }
  }

  private tellServer(): void {
    if (this.side === "server") this.port.postMessage(UNREADABLE);
    else this.send({ type: "server", bytes: serialize(UNREADABLE) });
  }
}
