import type { Route } from "../../faults/links.js";
import type { Priority } from "../../replica/interfaces.js";
import { type AddressedFrame, type PortBytes, toPortBytes } from "./port-messages.js";

interface Port {
  postMessage(packet: AddressedFrame[], transfers?: ArrayBuffer[]): void;
}

/** The port to one receiving thread, and the frames that wait to be posted to it. */
interface Channel {
  port: Port;
  frames: AddressedFrame[];
  transfers: ArrayBuffer[];
}

/** A microtask queued on this promise costs less than `queueMicrotask`, which makes an async resource each time. */
const RESOLVED = Promise.resolve();

/** Posts one validator's frames to the threads that run its peers' inboxes. A turn's frames make one post to each thread. */
export class FrameSender {
  private readonly channels: (Channel | undefined)[];
  private flushing = false;

  constructor(threads: number) {
    this.channels = Array.from({ length: threads }, () => undefined);
  }

  connect(thread: number, port: Port): void {
    this.channels[thread] = { port, frames: [], transfers: [] };
  }

  carry(frame: Uint8Array, { to, atMs, sentMs }: Route, priority: Priority): void {
    const { channels } = this;
    const addresses: (number[] | undefined)[] = [];
    let bytes: PortBytes | undefined;
    for (let index = 0; index < to.length; index++) {
      const node = to[index] ?? 0;
      const thread = node % channels.length;
      const channel = channels[thread];
      if (!channel) continue;
      let list = addresses[thread];
      if (!list) {
        // A string can be posted to every thread. A buffer is transferred, so each thread needs its own.
        if (typeof bytes !== "string") bytes = toPortBytes(frame, channel.transfers);
        list = [];
        addresses[thread] = list;
        channel.frames.push([bytes, sentMs, list, priority === "repair"]);
      }
      list.push(node, (atMs[index] ?? sentMs) - sentMs);
    }
    if (!this.flushing) RESOLVED.then(this.flush);
    this.flushing = true;
  }

  private readonly flush = (): void => {
    this.flushing = false;
    for (const channel of this.channels) {
      if (!channel || channel.frames.length === 0) continue;
      channel.port.postMessage(channel.frames, channel.transfers.length > 0 ? channel.transfers : undefined);
      channel.frames = [];
      channel.transfers = [];
    }
  };
}
