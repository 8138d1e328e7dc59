/** The user's input is at fault. The message is one line: what was given, what is wrong, and what to do. */
export class InputError extends Error {
  override readonly name = "InputError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
