import { InputError, revive } from "../../base/errors.js";

/** An error as plain data. One that has come from a thread only looks like an `Error`, and would arrive empty. */
export interface SentError {
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  readonly cause: SentError | undefined;
}

export function toSentError(thrown: unknown): SentError {
  const { name, message, stack, cause } = revive(thrown);
  return { name, message, stack, cause: cause === undefined ? undefined : toSentError(cause) };
}

export function fromSentError({ name, message, stack, cause }: SentError): Error {
  const Kind = name === "InputError" ? InputError : Error;
  return Object.assign(new Kind(message, cause && { cause: fromSentError(cause) }), { stack });
}
