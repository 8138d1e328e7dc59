import type { NodeId } from "../consensus/types.js";
import type { FrameFault } from "../wire/codec.js";
import type { WireMessage } from "../wire/messages.js";
import { type Arrival, SAMPLED_NODES } from "./arrival-sampler.js";

/** Arrivals that are kept for each node. A power of two, so that the count of writes can wrap. */
export const RING_LENGTH = 4096;
const TYPES = ["proposal", "prevote", "precommit"] as const;
const [HEIGHT, ROUND, TYPE, FROM, ID, SENT_MS, ARRIVED_MS] = [0, 1, 2, 3, 4, 5, 6];
const FIELDS = 7;
const ID_DIGITS = 6;
const NIL = -1;
/** A cache line holds the count of writes, and the entries follow it. */
const HEADER_BYTES = 64;
const RING_BYTES = HEADER_BYTES + RING_LENGTH * FIELDS * Float64Array.BYTES_PER_ELEMENT;

/**
 * The latest proposals and votes to reach one node, in shared memory. Its inbox's thread writes them, and never waits
 * for a reader or knows of one, so watching a cluster costs consensus nothing.
 */
export class ArrivalRing {
  private readonly writes: Int32Array;
  private readonly cells: Float64Array;

  private constructor(
    memory: SharedArrayBuffer,
    private readonly node: NodeId,
  ) {
    this.writes = new Int32Array(memory, node * RING_BYTES, 1);
    this.cells = new Float64Array(memory, node * RING_BYTES + HEADER_BYTES, RING_LENGTH * FIELDS);
  }

  static createMemory(nodes: number): SharedArrayBuffer {
    return new SharedArrayBuffer(Math.min(nodes, SAMPLED_NODES) * RING_BYTES);
  }

  /** Only the first `SAMPLED_NODES` nodes have a ring. */
  static of(node: NodeId, memory: SharedArrayBuffer): ArrivalRing | undefined {
    return node * RING_BYTES < memory.byteLength ? new ArrivalRing(memory, node) : undefined;
  }

  arrived(from: NodeId, message: WireMessage | FrameFault, sentMs: number, arrivedMs: number): void {
    if (from >= SAMPLED_NODES || typeof message === "string" || !("signature" in message)) return;
    const { cells } = this;
    const start = startOf(Atomics.load(this.writes, 0));
    cells[start + HEIGHT] = message.height;
    cells[start + ROUND] = message.round;
    cells[start + TYPE] = TYPES.indexOf(message.type);
    cells[start + FROM] = from;
    cells[start + ID] = message.id === null ? NIL : Number.parseInt(message.id.slice(0, ID_DIGITS), 16);
    cells[start + SENT_MS] = sentMs;
    cells[start + ARRIVED_MS] = arrivedMs;
    Atomics.add(this.writes, 0, 1);
  }

  /** What is kept of one height, oldest first. Each `id` is cut to its first digits. */
  read(height: number): Arrival[] {
    const arrivals: Arrival[] = [];
    const end = Atomics.load(this.writes, 0);
    for (let write = end - RING_LENGTH + 1; write < end; write++) {
      const start = startOf(write);
      if (this.cells[start + HEIGHT] !== height) continue;
      const arrival = this.entryAt(start, height);
      // The writer may have come round to this entry while it was being read.
      const age = (Atomics.load(this.writes, 0) - write) | 0;
      if (age < RING_LENGTH) arrivals.push(arrival);
    }
    return arrivals;
  }

  /** The entries from write number `from` on, for `append` in another process, and the number of the next write. */
  since(from: number): { entries: number[]; next: number } {
    const next = Atomics.load(this.writes, 0);
    const entries: number[] = [];
    // The older half is left out, since the writer may come round to it meanwhile.
    for (let age = Math.min((next - from) | 0, RING_LENGTH / 2); age > 0; age--) {
      const start = startOf(next - age);
      entries.push(...this.cells.subarray(start, start + FIELDS));
    }
    return { entries, next };
  }

  append(entries: readonly number[]): void {
    for (let start = 0; start < entries.length; start += FIELDS) {
      this.cells.set(entries.slice(start, start + FIELDS), startOf(Atomics.load(this.writes, 0)));
      Atomics.add(this.writes, 0, 1);
    }
  }

  /** Every arrival after this time is kept. It is 0 until the ring has filled. */
  keptSinceMs(): number {
    return this.cells[startOf(Atomics.load(this.writes, 0) + 1) + ARRIVED_MS] ?? 0;
  }

  private entryAt(start: number, height: number): Arrival {
    const field = (offset: number) => this.cells[start + offset] ?? 0;
    const id = field(ID);
    return {
      height,
      type: TYPES[field(TYPE)] ?? "proposal",
      from: field(FROM),
      to: this.node,
      round: field(ROUND),
      id: id === NIL ? null : id.toString(16).padStart(ID_DIGITS, "0"),
      sentMs: field(SENT_MS),
      arrivedMs: field(ARRIVED_MS),
    };
  }
}

function startOf(write: number): number {
  return (write & (RING_LENGTH - 1)) * FIELDS;
}
