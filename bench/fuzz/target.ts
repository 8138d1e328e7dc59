/** A reader of untrusted bytes, as the fuzzer sees it. */
export interface Target<Result = unknown> {
  /** Well-formed inputs to start from. */
  seeds(): Uint8Array[];
  /** Work that comes before `read` and is not measured, such as writing the input to a file. */
  prepare?(input: Buffer): void;
  /** The code under test. It returns `undefined` if it refuses the input in the proper way. Any throw is a finding. */
  read(input: Buffer): Result | undefined;
  /** Throws if the result is wrong for the input. */
  check?(result: Result | undefined, input: Buffer): void;
}

/** Each file in `targets/` exports one of these as its default. The directory is for its own files. */
export type CreateTarget<Result = unknown> = (directory: string) => Target<Result>;
