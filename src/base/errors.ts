/** The user's input is at fault. The message is one line: what was given, what is wrong, and what to do. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** Whether an error only says that an `AbortSignal` ended some work. */
export function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === "AbortError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** An error loses its class between threads, but keeps its name. */
export function revive(error: unknown): Error {
  if (!(error instanceof Error)) return new Error(String(error));
  return error.name === "InputError" ? new InputError(error.message) : error;
}

/** As an uncaught exception, which ends the thread whatever `--unhandled-rejections` says. */
export function endThread(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}
