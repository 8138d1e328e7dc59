import { type Awaitable, andThen } from "../base/awaitable.js";
import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { type Hash, toHex } from "../crypto/backend.js";
import type { AppBlock, Application, Verdict } from "./application.js";
import type { Validation, VerifyTxs } from "./validation.js";
import { VerifyWaits } from "./verify-waits.js";

export const APP_METHODS = ["start", "check", "getValue", "validate", "apply", "query", "snapshot", "restore"] as const;
export type AppMethod = (typeof APP_METHODS)[number];

export function describeAppFailure(node: number, method: AppMethod, height: number, what: string): string {
  return `node ${node}'s application failed in ${method} at height ${height}: ${what}`;
}

/** A host's own state that follows from the blocks, and so has to travel in the application's snapshots. */
export interface ChainFollower {
  follow(block: AppBlock): void;
  addTo(snapshot: Uint8Array): Uint8Array;
  /** Returns the application's part. */
  takeFrom(snapshot: Uint8Array): Uint8Array;
}

export interface GuardOptions {
  readonly node: number;
  readonly timeoutMs: number;
  readonly startMs: number;
  readonly hash: Hash;
  /** Told the oldest unfinished call, so that another thread can see one that blocks this thread for good. */
  waitingOn(call: Call | undefined): void;
  warn(message: string): void;
  readonly follower?: ChainFollower;
  /** It never calls `context.verify`. Following a `validate` across its awaits would slow every promise on the thread. */
  readonly isBuiltIn?: boolean;
}

export interface Call {
  readonly serial: number;
  readonly method: AppMethod;
  readonly height: number;
}

class Hung extends Error {}

/**
 * Stands between a replica and a user's application, which may throw, hang or return nonsense.
 * It also keeps an asynchronous `apply` or `restore` apart from every other call, so that none sees half a block.
 */
export class GuardedApp {
  private readonly unfinished: Call[] = [];
  /** Set from when a block must wait for other calls, or turns out to be asynchronous, until it is applied. */
  private applying: Promise<unknown> | undefined;
  private onAllFinished: (() => void) | undefined;
  private calls = 0;
  private app!: Application;
  private readonly verifyWaits = new VerifyWaits({
    suspend: () => this.options.waitingOn(undefined),
    restart: () => this.options.waitingOn(this.unfinished[0] && { ...this.unfinished[0], serial: ++this.calls }),
  });

  private constructor(private readonly options: GuardOptions) {}

  /** `create` passes its `context.verify` through `untimed`, so that waiting for it never counts as a hang. */
  static async start(
    create: (untimed: (verify: VerifyTxs) => VerifyTxs) => Promise<Application>,
    options: GuardOptions,
  ): Promise<GuardedApp> {
    const guarded = new GuardedApp(options);
    const start = () => create((verify) => guarded.verifyWaits.around(verify));
    const fail = (error: Error) => rethrow(error.cause instanceof InputError ? error.cause : error);
    guarded.app = await guarded.call("start", 0, start, fail, options.startMs);
    return guarded;
  }

  get choosesTxs(): boolean {
    return this.app.getValue !== undefined;
  }

  get checksTxs(): boolean {
    return this.app.check !== undefined;
  }

  get takesSnapshots(): boolean {
    return typeof this.app.snapshot === "function" && typeof this.app.restore === "function";
  }

  /** The reason for refusing, if any. */
  check(tx: Uint8Array, height: number): Awaitable<string | undefined> {
    const verdict = this.call<Verdict>(
      "check",
      height,
      () => this.app.check?.(tx),
      (error) => error.message,
    );
    return andThen(verdict, reasonIn);
  }

  /** `undefined` if it fails or takes longer than `withinMs`. The round then ends in nil, and the node carries on. */
  getValue(txs: readonly Uint8Array[], height: number, withinMs: number): Awaitable<readonly Uint8Array[] | undefined> {
    const choose = () =>
      andThen(adopt(this.app.getValue?.(txs, height)), (chosen) => {
        if (Array.isArray(chosen) && chosen.every((tx) => tx instanceof Uint8Array)) return chosen;
        throw new TypeError("it must return an array of Uint8Arrays");
      });
    const giveUp = (error: Error) => void this.options.warn(error.message);
    return this.call("getValue", height, choose, giveUp, Math.min(withinMs, this.options.timeoutMs));
  }

  /** The reason for refusing, if any. A throw refuses, since a hostile block can cause one. A hang is fatal. */
  validate(block: AppBlock, validation?: Validation): Awaitable<string | undefined> {
    if (!this.app.validate) return undefined;
    const refuse = (error: Error) => {
      if (error.cause instanceof Hung) throw error;
      if (!validation?.abandoned) this.options.warn(error.message);
      return error.message;
    };
    const ask = () => this.app.validate?.(block);
    const run = validation && !this.options.isBuiltIn ? () => validation.run(ask) : ask;
    return andThen(this.call<Verdict>("validate", block.height, run, refuse), reasonIn);
  }

  /** The state hash, as 32 bytes in hex. Any failure is fatal. */
  apply(block: AppBlock): Awaitable<string> {
    this.options.follower?.follow(block);
    const apply = () =>
      andThen(adopt(this.app.apply(block)), (state) => {
        if (typeof state === "string")
          return /^[0-9a-f]{64}$/.test(state) ? state : this.options.hash(Buffer.from(state));
        if (state instanceof Uint8Array) return state.length === 32 ? toHex(state) : this.options.hash(state);
        throw new TypeError("it must return a state hash, as bytes or a string");
      });
    return this.change("apply", block.height, apply);
  }

  /** `undefined`, with a warning, if it fails. The node can go on, though its log then grows. */
  snapshot(height: number): Awaitable<Uint8Array | undefined> {
    const take = () =>
      andThen(adopt(this.app.snapshot?.()), (bytes) => {
        if (!(bytes instanceof Uint8Array)) throw new TypeError("it must return a Uint8Array");
        if (bytes.length <= LIMITS.snapshotBytes) return this.options.follower?.addTo(bytes) ?? bytes;
        throw new RangeError(`its ${bytes.length} bytes are over the limit of ${LIMITS.snapshotBytes}`);
      });
    return this.call("snapshot", height, take, (error) => void this.options.warn(error.message));
  }

  /** Any failure is fatal, since it may leave half a state. */
  restore(bytes: Uint8Array, height: number): Awaitable<unknown> {
    const own = this.options.follower?.takeFrom(bytes) ?? bytes;
    return this.change("restore", height, () => this.app.restore?.(own));
  }

  /** Makes a call that changes the state, with no other under way. */
  private change<T>(method: AppMethod, height: number, run: () => Awaitable<T>): Awaitable<T> {
    const start = () => this.run(method, height, run, rethrow, this.options.timeoutMs);
    const applied = this.unfinished.length === 0 ? start() : this.allFinished().then(start);
    if (!(applied instanceof Promise)) return applied;
    const done = applied.finally(() => {
      this.applying = undefined;
    });
    this.applying = done;
    return done;
  }

  query(request: unknown, height: number): Awaitable<{ answer: unknown } | { error: string }> {
    const ask = () => {
      if (!this.app.query) throw new Error("it has no query method");
      return andThen(adopt(this.app.query(request)), (answer) => ({ answer: structuredClone(answer) }));
    };
    return this.call<{ answer: unknown } | { error: string }>("query", height, ask, ({ message }) => ({
      error: message,
    }));
  }

  private call<T>(
    method: AppMethod,
    height: number,
    run: () => Awaitable<T>,
    recover: (error: Error) => T,
    timeoutMs = this.options.timeoutMs,
  ): Awaitable<T> {
    if (this.applying) return this.applying.then(() => this.call(method, height, run, recover, timeoutMs));
    return this.run(method, height, run, recover, timeoutMs);
  }

  private allFinished(): Promise<void> {
    return new Promise((resolve) => {
      this.onAllFinished = resolve;
    });
  }

  private run<T>(
    method: AppMethod,
    height: number,
    run: () => Awaitable<T>,
    recover: (error: Error) => T,
    timeoutMs: number,
  ): Awaitable<T> {
    const fail = (cause: unknown) =>
      recover(new Error(describeAppFailure(this.options.node, method, height, messageOf(cause)), { cause }));
    const call = { serial: ++this.calls, method, height };
    if (this.unfinished.push(call) === 1) this.options.waitingOn(call);
    let result: Awaitable<T>;
    try {
      result = adopt(run());
    } catch (error) {
      this.finish(call);
      return fail(error);
    }
    if (result instanceof Promise)
      return within(timeoutMs, result, () => this.verifyWaits.totalMs)
        .finally(() => this.finish(call))
        .catch(fail);
    this.finish(call);
    return result;
  }

  private finish(call: Call): void {
    const index = this.unfinished.indexOf(call);
    this.unfinished.splice(index, 1);
    if (index === 0) this.options.waitingOn(this.unfinished[0]);
    if (this.unfinished.length > 0) return;
    this.onAllFinished?.();
    this.onAllFinished = undefined;
  }
}

/** Applications run in real time, even in the simulator. `excusedMs` is a running total of time that does not count. */
export function within<T>(timeoutMs: number, promise: Promise<T>, excusedMs = () => 0): Promise<T> {
  return new Promise((resolve, reject) => {
    const countedMs = () => performance.now() - excusedMs();
    let dueMs = countedMs() + timeoutMs;
    let extended = false;
    const look = () => {
      const lateMs = countedMs() - dueMs;
      // A timer this late was held up by a pause, which held up the answer too, so the call gets more time.
      if (lateMs > 50 && !extended) {
        extended = true;
        dueMs = countedMs() + Math.min(timeoutMs, 1000);
      }
      const leftMs = dueMs - countedMs();
      if (leftMs > 0) timer = setTimeout(look, Math.min(leftMs, LIMITS.timeMs));
      else reject(new Hung(`no answer in ${Math.round(timeoutMs)} ms`));
    };
    let timer = setTimeout(look, Math.min(timeoutMs, LIMITS.timeMs));
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Turns another library's promise into a native one. */
function adopt<T>(value: Awaitable<T>): Awaitable<T> {
  return typeof (value as Partial<Promise<T>> | null | undefined)?.then === "function" ? Promise.resolve(value) : value;
}

function reasonIn(verdict: unknown): string | undefined {
  if (verdict === true || verdict === undefined) return undefined;
  return typeof verdict === "string" && verdict !== "" ? verdict : "the application refused it";
}

function rethrow(error: Error): never {
  throw error;
}
