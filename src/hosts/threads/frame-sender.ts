import type { MessagePort } from "node:worker_threads";
import type { Route } from "../../faults/links.js";
import { type Parcel, wrap } from "./parcel.js";

/** A frame, when it was sent, and for each of its receivers at one station, an id and a delay. */
export type Addressed = [frame: Parcel, sentMs: number, receiversAndDelays: number[]];

interface Line {
  port: MessagePort;
  frames: Addressed[];
  moved: ArrayBuffer[];
}

/** A microtask by way of this costs less than `queueMicrotask`, which makes an async resource each time. */
const RESOLVED = Promise.resolve();

/** A validator's ports to the stations. What it sends in one turn makes one packet for each station. */
export class Uplink {
  private readonly lines: (Line | undefined)[];
  private flushing = false;

  constructor(stations: number) {
    this.lines = Array.from({ length: stations }, () => undefined);
  }

  connect(station: number, port: MessagePort): void {
    this.lines[station] = { port, frames: [], moved: [] };
  }

  carry(frame: Uint8Array, { to, atMs, sentMs }: Route): void {
    const { lines } = this;
    const addresses: (number[] | undefined)[] = [];
    let parcel: Parcel | undefined;
    for (let index = 0; index < to.length; index++) {
      const receiver = to[index] ?? 0;
      const station = receiver % lines.length;
      const line = lines[station];
      if (!line) continue;
      let list = addresses[station];
      if (!list) {
        // A string serves every station, and a buffer only the one that it moves to.
        if (typeof parcel !== "string") parcel = wrap(frame, line.moved);
        list = [];
        addresses[station] = list;
        line.frames.push([parcel, sentMs, list]);
      }
      list.push(receiver, (atMs[index] ?? sentMs) - sentMs);
    }
    if (!this.flushing) RESOLVED.then(this.flush);
    this.flushing = true;
  }

  private readonly flush = (): void => {
    this.flushing = false;
    for (const line of this.lines) {
      if (!line || line.frames.length === 0) continue;
      line.port.postMessage(line.frames, line.moved.length > 0 ? line.moved : undefined);
      line.frames = [];
      line.moved = [];
    }
  };
}
