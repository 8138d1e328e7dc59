/**
 * Carries what an application prints to the caller's thread. Node's own way holds a thread's output back until the
 * parent asks for more, and so loses it if the thread is busy until it ends. A posted message outlives its sender.
 */
import { MessageChannel, MessagePort, receiveMessageOnPort } from "node:worker_threads";

type StreamName = "stdout" | "stderr";
/** Output, or the port of a thread that the sender has started. */
type Message = { readonly stream: StreamName; readonly bytes: Uint8Array } | MessagePort;

export type WriteOutput = (stream: StreamName, bytes: Uint8Array) => void;

let write: WriteOutput = (stream, bytes) => process[stream].write(bytes);

/** For a command that has its own use for stdout. */
export function redirectOutput(to: WriteOutput): void {
  write = to;
}

/** The caller's end. */
export class OutputReceiver {
  /** Transfer this to the thread, for `sendOutputTo`. */
  readonly threadPort: MessagePort;
  private readonly ports = new Set<MessagePort>();

  constructor() {
    const { port1, port2 } = new MessageChannel();
    this.threadPort = port1;
    this.receive(port2);
  }

  /** Writes what is still under way. Call it once every thread is gone. */
  close(): void {
    // The loop also reaches the ports that are added during it.
    for (const port of this.ports) {
      for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.receive(next.message);
      port.close();
    }
  }

  private receive(message: Message): void {
    if (message instanceof MessagePort) {
      this.ports.add(message);
      message.on("message", (next: Message) => this.receive(next));
      message.on("close", () => this.ports.delete(message));
    } else write(message.stream, Buffer.from(message.bytes));
  }
}

/** From now on, each write to this thread's stdout or stderr is posted at once. */
export function sendOutputTo(port: MessagePort): void {
  for (const stream of ["stdout", "stderr"] as const) {
    process[stream]._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks) {
        // It is copied, because posting a view would take its whole buffer across threads.
        const bytes = new Uint8Array(typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk);
        port.postMessage({ stream, bytes } satisfies Message);
      }
      done();
    };
  }
}

/** A port for a thread that this one starts. It leads straight to the caller, since this thread may be first to end. */
export function branchOutput(port: MessagePort): MessagePort {
  const { port1, port2 } = new MessageChannel();
  port.postMessage(port2 satisfies Message, [port2]);
  return port1;
}
