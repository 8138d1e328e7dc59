import { printable } from "../report/format.js";

/** In a pipe, a plain line this often shows that the program is alive, without filling a log. */
const PLAIN_INTERVAL_MS = 2000;
const ERASE_LINE = "\r\x1b[K";

/** Shows progress on stderr: as one line that is rewritten on a terminal, and as occasional plain lines elsewhere. */
export class ProgressLine {
  private readonly onTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
  private latest: string | undefined;
  private lastPlainLineMs = performance.now();
  private timer: NodeJS.Timeout | undefined;

  show(line: string): void {
    const { stderr } = process;
    this.latest = printable(line);
    if (this.onTerminal) {
      stderr.write(ERASE_LINE + this.latest.slice(0, (stderr.columns || 80) - 1));
      return;
    }
    // A line that comes too soon is printed when its time comes, since no other may follow it for a long while.
    const waitMs = this.lastPlainLineMs + PLAIN_INTERVAL_MS - performance.now();
    if (waitMs <= 0) this.printPlain();
    else this.timer ??= setTimeout(() => this.printPlain(), waitMs).unref();
  }

  clear(): void {
    if (this.onTerminal && this.latest !== undefined) process.stderr.write(ERASE_LINE);
    clearTimeout(this.timer);
    this.timer = undefined;
    this.latest = undefined;
  }

  private printPlain(): void {
    process.stderr.write(`${this.latest}\n`);
    this.lastPlainLineMs = performance.now();
    this.clear();
  }
}
