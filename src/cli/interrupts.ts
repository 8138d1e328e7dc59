const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** npm repeats a signal that the terminal has already sent, so one that comes sooner than this is not a second one. */
const REPEAT_MS = 1000;

/**
 * Turns Ctrl-C into an abort signal, for as long as that is wanted. A handler runs only when the thread is idle, so at
 * other times there is none, and the operating system ends the process whatever it is doing.
 */
export class Interrupts {
  private readonly controller = new AbortController();
  private state: "unused" | "catching" | "released" = "unused";
  private firstMs = Infinity;

  /** A second Ctrl-C exits with `exitCode`, without waiting for a result. */
  constructor(
    private readonly exitCode: number,
    private readonly onInterrupt: () => void,
  ) {}

  catch(): AbortSignal {
    if (this.state === "unused") {
      for (const signal of SIGNALS) process.on(signal, this.handle);
      this.state = "catching";
    }
    return this.controller.signal;
  }

  release(): void {
    for (const signal of SIGNALS) process.off(signal, this.handle);
    this.state = "released";
  }

  private readonly handle = (): void => {
    if (performance.now() - this.firstMs > REPEAT_MS) process.exit(this.exitCode);
    this.firstMs = Math.min(this.firstMs, performance.now());
    this.onInterrupt();
    this.controller.abort();
  };
}
