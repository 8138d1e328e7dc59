import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError } from "../base/errors.js";
import type { Outcome } from "../coordinator/result.js";
import { printable } from "../report/format.js";

export type Flags = Record<string, string | string[] | boolean | undefined>;

/** Results go to stdout, and progress to stderr. */
export interface Io {
  readonly json: boolean;
  /** Ctrl-C aborts this signal. */
  readonly signal: AbortSignal;
  progress(line: string): void;
  print(text: string): void;
}

/** 130 is what a shell reports for a program that Ctrl-C ended. */
export const EXIT_CODES: Record<Outcome, number> = { ok: 0, violation: 1, stalled: 3, interrupted: 130 };

/** In a pipe, a plain line this often shows that the program is alive, without filling a log. */
const PLAIN_INTERVAL_MS = 2000;

export function createIo(json: boolean): Io & { close(): void } {
  const { stdout, stderr } = process;
  const live = stderr.isTTY && process.env.TERM !== "dumb";
  const controller = new AbortController();
  let progressShown = false;
  let lastPlainLineMs = performance.now();

  // A second Ctrl-C exits at once, without a result. npm repeats the signal that the terminal has already sent, so a
  // signal counts as the second only if it comes a second or more after the first.
  let firstSignalMs = Infinity;
  const interrupt = () => {
    if (performance.now() - firstSignalMs > 1000) process.exit(EXIT_CODES.interrupted);
    firstSignalMs = Math.min(firstSignalMs, performance.now());
    controller.abort();
  };
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  // A reader such as `head` may leave early.
  stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });

  function close(): void {
    if (progressShown) stderr.write("\r\x1b[K");
    progressShown = false;
  }
  return {
    json,
    signal: controller.signal,
    close,
    progress(line) {
      if (live) {
        stderr.write(`\r\x1b[K${printable(line).slice(0, (stderr.columns || 80) - 1)}`);
        progressShown = true;
      } else if (performance.now() - lastPlainLineMs >= PLAIN_INTERVAL_MS) {
        stderr.write(`${printable(line)}\n`);
        lastPlainLineMs = performance.now();
      }
    },
    print(text) {
      close();
      stdout.write(`${text}\n`);
    },
  };
}

export function toJson(value: unknown): string {
  return JSON.stringify(value, null, 2);
}

/** Checks that a file can be written. This is done before a run, so that its result is not lost to a bad path. */
export function outputPath(flag: string, given: Flags[string]): string | undefined {
  if (given === undefined) return undefined;
  const path = resolve(String(given));
  try {
    if (!statSync(dirname(path)).isDirectory() || (existsSync(path) && statSync(path).isDirectory())) throw new Error();
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  } catch {
    throw new InputError(
      `${flag}: cannot write the file ${path}. Give a file in a directory that exists and is writable.`,
    );
  }
  return path;
}
