import type { MessagePort } from "node:worker_threads";
import type { NodeId } from "../consensus/types.js";
import type { Route } from "../faults/links.js";
import { post } from "./parcel.js";

/** A frame, and for each of its receivers at one station, an id and a delay. */
export type Addressed = [frame: Uint8Array, receiversAndDelays: number[]];
export type Packet = [sentMs: number, frames: Addressed[]];

/** A microtask by way of this costs less than `queueMicrotask`, which makes an async resource each time. */
const RESOLVED = Promise.resolve();

/** A validator's ports to the stations. What it sends in one turn makes one packet for each station. */
export class Uplink {
  private readonly ports = new Map<number, MessagePort>();
  private readonly waiting = new Map<number, Addressed[]>();
  private sentMs = 0;

  constructor(private readonly stations: number) {}

  connect(station: number, port: MessagePort): void {
    this.ports.set(station, port);
  }

  carry(frame: Uint8Array, { to, atMs, sentMs }: Route): void {
    if (to.length === 0) return;
    if (this.waiting.size === 0) {
      this.sentMs = sentMs;
      RESOLVED.then(this.flush);
    }
    for (const [index, receiver] of to.entries()) {
      const arrivalMs = atMs[index] ?? sentMs;
      this.addressed(receiver, frame)[1].push(receiver, arrivalMs === sentMs ? 0 : arrivalMs - this.sentMs);
    }
  }

  private addressed(receiver: NodeId, frame: Uint8Array): Addressed {
    const station = receiver % this.stations;
    const frames = this.waiting.get(station) ?? [];
    this.waiting.set(station, frames);
    const last = frames.at(-1);
    if (last?.[0] === frame) return last;
    const addressed: Addressed = [frame, []];
    frames.push(addressed);
    return addressed;
  }

  private readonly flush = (): void => {
    for (const [station, frames] of this.waiting) {
      const port = this.ports.get(station);
      let bytes = 0;
      for (const addressed of frames) bytes += addressed[0].length;
      if (port) post(port, [this.sentMs, frames] satisfies Packet, bytes);
    }
    this.waiting.clear();
  };
}
