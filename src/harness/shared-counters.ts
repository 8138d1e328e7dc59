import type { NodeId } from "../consensus/types.js";
import { DROP_REASONS, type Position, REPLICA_EVENTS } from "../replica/interfaces.js";

const SIGNATURE_COUNTS = ["signed", "verified", "rejected", "txSigned", "txVerified"] as const;
const SIGNATURE_TIMES = ["signMs", "slowSigns", "slowSignMs", "verifyMs", "slowVerifies", "slowVerifyMs"] as const;
const TRAFFIC = ["sent", "bytes", "frames", "queuedMs", "batches", "batchedMessages"] as const;
/** The oldest unfinished call to a validator's application. Its serial number is 0 if there is none. */
const APP_CALL = ["appMethod", "appHeight", "appCall"] as const;
/** Calls of the application's `generate`. `generating` is not 0 during one. */
const GENERATE = ["generated", "generatedBytes", "generateMs", "generating"] as const;

export const CELLS = [
  ...DROP_REASONS,
  ...REPLICA_EVENTS,
  ...SIGNATURE_COUNTS,
  ...SIGNATURE_TIMES,
  ...TRAFFIC,
  ...APP_CALL,
  ...GENERATE,
];

export type Cell = (typeof CELLS)[number];
export type Totals = Record<Cell, number>;

const INDEX = Object.fromEntries(CELLS.map((cell, index) => [cell, index])) as Totals;
/** Whole cache lines, so that threads do not write to each other's. The last line of a row holds 32-bit words. */
const ROW_BYTES = 64 * (Math.ceil(CELLS.length / 8) + 1);
const [HEIGHT, ROUND, STOPPING, BASE_HEIGHT, INTERRUPTED, BATCHES_READ] = [0, 1, 2, 3, 4, 5];

/** One thread's counters. */
export class ThreadCounters {
  constructor(private readonly cells: Float64Array) {}

  add(cell: Cell, amount = 1): void {
    const index = INDEX[cell];
    this.cells[index] = (this.cells[index] ?? 0) + amount;
  }

  set(cell: Cell, value: number): void {
    this.cells[INDEX[cell]] = value;
  }

  get(cell: Cell): number {
    return this.cells[INDEX[cell]] ?? 0;
  }
}

class SharedPosition implements Position {
  constructor(private readonly words: Int32Array) {}

  get height() {
    return Atomics.load(this.words, HEIGHT);
  }
  set height(height) {
    Atomics.store(this.words, HEIGHT, height);
  }
  get round() {
    return Atomics.load(this.words, ROUND);
  }
  set round(round) {
    Atomics.store(this.words, ROUND, round);
  }
}

/** How many batches a node's validator has read from its inbox, in all its lives. */
export class BatchesRead {
  constructor(private readonly words: Int32Array) {}

  get count(): number {
    return Atomics.load(this.words, BATCHES_READ);
  }

  add(): void {
    Atomics.add(this.words, BATCHES_READ, 1);
  }
}

/**
 * Shared memory for counters and a few signals; no consensus message passes through it. Counts outlive a crashed thread.
 * Each row has one writer: row 0 is the coordinator's, then come the validators', then the pool threads'.
 */
export class SharedCounters {
  private readonly signals: Int32Array;

  constructor(readonly memory: SharedArrayBuffer) {
    this.signals = this.words(0);
  }

  static create(threads: number): SharedCounters {
    return new SharedCounters(new SharedArrayBuffer((1 + threads) * ROW_BYTES));
  }

  get coordinator(): ThreadCounters {
    return this.thread(-1);
  }

  /** `index` is a node's id, or the number of nodes plus a pool thread's index. */
  thread(index: number): ThreadCounters {
    return new ThreadCounters(new Float64Array(this.memory, (1 + index) * ROW_BYTES, CELLS.length));
  }

  position(node: NodeId): Position {
    return new SharedPosition(this.words(1 + node));
  }

  batchesRead(node: NodeId): BatchesRead {
    return new BatchesRead(this.words(1 + node));
  }

  totals(): Totals {
    const rows = Array.from({ length: this.memory.byteLength / ROW_BYTES }, (_, row) => this.thread(row - 1));
    return Object.fromEntries(CELLS.map((cell) => [cell, rows.reduce((sum, row) => sum + row.get(cell), 0)])) as Totals;
  }

  /** The height that the chain had when the run began. */
  get baseHeight(): number {
    return Atomics.load(this.signals, BASE_HEIGHT);
  }
  set baseHeight(height) {
    Atomics.store(this.signals, BASE_HEIGHT, height);
  }

  /** The simulator's loop reads no messages, so an interrupt reaches it through this flag. */
  get interrupted(): boolean {
    return Atomics.load(this.signals, INTERRUPTED) === 1;
  }

  interrupt(): void {
    Atomics.store(this.signals, INTERRUPTED, 1);
  }

  /** Blocks the thread, but not past the end of the run. */
  sleep(ms: number): void {
    Atomics.wait(this.signals, STOPPING, 0, ms);
  }

  wakeSleepers(): void {
    Atomics.store(this.signals, STOPPING, 1);
    Atomics.notify(this.signals, STOPPING);
  }

  private words(row: number): Int32Array {
    return new Int32Array(this.memory, (row + 1) * ROW_BYTES - 64, 16);
  }
}
