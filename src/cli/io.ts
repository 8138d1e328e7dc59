import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError } from "../base/errors.js";
import type { Outcome } from "../coordinator/result.js";
import { printable } from "../report/format.js";
import { Interrupts } from "./interrupts.js";
import { ProgressLine } from "./progress-line.js";

export type Flags = Record<string, string | string[] | boolean | undefined>;

/** Results go to stdout, and progress to stderr. */
export interface Io {
  readonly json: boolean;
  /**
   * Ctrl-C aborts this signal, so that the command can stop and print what it has. Until a command first takes the
   * signal it has nothing to lose, and Ctrl-C ends the process at once, even in the middle of reading a file.
   */
  readonly signal: AbortSignal;
  /** Makes Ctrl-C end the process at once again. It is called when the result is out, before a report is drawn. */
  exitOnInterrupt(): void;
  progress(line: string): void;
  /** Says on stderr that some input may not mean what was intended. */
  warn(message: string): void;
  print(text: string): void;
}

/** 130 is what a shell reports for a program that Ctrl-C ended. */
export const EXIT_CODES: Record<Outcome, number> = { ok: 0, violation: 1, stalled: 3, interrupted: 130 };

/** A reader such as `head` may leave early, and the command must still finish its work and give its exit code. */
export function ignoreClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") throw error;
    });
  }
}

const warned = new Set<string>();

/** Each warning is printed once, although a sweep reads the same input for many cases. */
export function warnOnce(message: string): void {
  if (!warned.has(message)) process.stderr.write(`warning: ${printable(message)}\n`);
  warned.add(message);
}

export function createIo(json: boolean): Io & { clearProgress(): void } {
  const progress = new ProgressLine();
  const interrupts = new Interrupts(EXIT_CODES.interrupted, () =>
    progress.show("stopping; Ctrl-C again quits without a result"),
  );
  return {
    json,
    get signal() {
      return interrupts.catch();
    },
    exitOnInterrupt: () => interrupts.release(),
    clearProgress: () => progress.clear(),
    progress: (line) => progress.show(line),
    warn(message) {
      progress.clear();
      warnOnce(message);
    },
    print(text) {
      progress.clear();
      process.stdout.write(`${text}\n`);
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
