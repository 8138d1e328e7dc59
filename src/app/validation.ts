import { AsyncLocalStorage } from "node:async_hooks";
import { type Awaitable, andThen } from "../base/awaitable.js";

export type VerifyTxs = (txs: readonly Uint8Array[]) => Awaitable<boolean[]>;

const current = new AsyncLocalStorage<Validation>();

/**
 * One attempt to validate a block. A faulty proposer chooses how many signatures its block has, and how slow each is to
 * check. So they are checked a slice at a time, and the attempt is abandoned once its verdict is no longer wanted.
 */
export class Validation {
  /** If set, the attempt says nothing about the block, whatever the application has answered. */
  abandoned = false;
  private verified = 0;
  private over = false;

  constructor(
    private readonly sliceTxs: number,
    private readonly isWanted: () => boolean,
  ) {}

  /** The one for which the application's `validate` is running the caller, however many awaits lie between. */
  static get current(): Validation | undefined {
    const validation = current.getStore();
    // A timer or a loop that one `validate` has started may go on to serve other calls.
    return validation?.over ? undefined : validation;
  }

  run<T>(validate: () => T): T {
    return current.run(this, validate);
  }

  end(): void {
    this.over = true;
  }

  /** The answers end early if the attempt is abandoned or, with `untilBad`, after the first slice with a `false`. */
  verify(verify: VerifyTxs, txs: readonly Uint8Array[], untilBad = false): Awaitable<boolean[]> {
    const results: boolean[] = [];
    const from = (start: number): Awaitable<boolean[]> => {
      if (start >= txs.length) return results;
      // A block of one slice costs little, so it always gets its verdict.
      this.abandoned ||= this.verified >= this.sliceTxs && !this.isWanted();
      if (this.abandoned) return results;
      const slice = txs.slice(start, start + this.sliceTxs);
      this.verified += slice.length;
      return andThen(verify(slice), (answers) => {
        results.push(...answers);
        return untilBad && answers.includes(false) ? results : from(start + slice.length);
      });
    };
    return from(0);
  }
}
