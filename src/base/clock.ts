export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Milliseconds, on a scale that all nodes share. */
  now(): number;
  after(delayMs: number, task: () => void): Timer;
  /** Runs the task once waiting input has had its turn. */
  soon(task: () => void): void;
  /** Runs the task when the promise resolves; a rejection ends the node. Virtual time stands still meanwhile. */
  when<T>(promise: Promise<T>, task: (value: T) => void): void;
}
