import FastPriorityQueue from "fastpriorityqueue";
import type { Timer } from "./clock.js";

class Entry implements Timer {
  constructor(
    readonly atMs: number,
    readonly order: number,
    public task: (() => void) | undefined,
    private readonly queue: { cancelled: number },
  ) {}

  cancel(): void {
    if (this.task) this.queue.cancelled++;
    this.task = undefined;
  }
}

const earlier = (a: Entry, b: Entry) => a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);

/** Tasks by time, and in the order added within one instant. */
export class TimerQueue {
  cancelled = 0;
  private heap = new FastPriorityQueue(earlier);
  private added = 0;

  add(atMs: number, task: () => void): Timer {
    // Almost every timeout is cancelled, and a long one would otherwise linger.
    if (this.cancelled > 64 && this.cancelled > this.heap.size / 2) {
      const old = this.heap;
      this.heap = new FastPriorityQueue(earlier);
      for (let entry = old.poll(); entry; entry = old.poll()) if (entry.task) this.heap.add(entry);
      this.cancelled = 0;
    }
    const entry = new Entry(atMs, this.added++, task, this);
    this.heap.add(entry);
    return entry;
  }

  /** When the next task is due; `Infinity` if there is none. */
  nextMs(): number {
    for (let top = this.heap.peek(); top; top = this.heap.peek()) {
      if (top.task) return top.atMs;
      this.heap.poll();
      this.cancelled--;
    }
    return Infinity;
  }

  /** Call only after `nextMs` has found one. */
  runNext(): void {
    const entry = this.heap.poll();
    const task = entry?.task;
    if (entry) entry.task = undefined;
    task?.();
  }
}
