import type { Awaitable } from "../base/awaitable.js";

/** `true` or nothing accepts. `false` refuses, and a string refuses with that reason. */
export type Verdict = boolean | string | undefined;

export interface AppBlock {
  readonly height: number;
  readonly proposer: number;
  readonly txCount: number;
  /** Read-only views of the block: copy what you keep. */
  readonly txs: readonly Uint8Array[];
}

/** What the built-in applications also see, so that they can reach the state hashes that an older store holds. */
export interface StoredAppBlock extends AppBlock {
  readonly format?: 1 | 2;
}

/** A replicated state machine. Each method may be synchronous or not. Only `apply` and `restore` may change the state. */
export interface Application {
  /** Whether a submitted transaction may enter the mempool. */
  check?(tx: Uint8Array): Awaitable<Verdict>;
  /** The paper's getValue(): which of the waiting transactions go into the block, in what order. By default, all. */
  getValue?(txs: readonly Uint8Array[], height: number): Awaitable<readonly Uint8Array[]>;
  /** The paper's validate(v), against the state after the block's parent. It must be deterministic. */
  validate?(block: AppBlock): Awaitable<Verdict>;
  /** Runs once for each decided block, in order, and returns a hash of the new state. It must be deterministic. */
  apply(block: AppBlock): Awaitable<Uint8Array | string>;
  /** The whole state. The same blocks must lead to the same bytes on every node. It counts only beside `restore`. */
  snapshot?(): Awaitable<Uint8Array>;
  /** Replaces the whole state, whatever it was, with the one that `snapshot` gave. */
  restore?(bytes: Uint8Array): Awaitable<void>;
  /** The request and the answer cross threads by structured clone. */
  query?(request: unknown): Awaitable<unknown>;
}

export interface AppContext<Options = unknown> {
  readonly node: number;
  /** This node's own copy of `appOptions`. */
  readonly options: Options;
  /** SHA-256 in hex, by the cluster's back end. */
  hash(data: Uint8Array | string): string;
  /** Checks transactions made by `signTransaction`; in `pool` mode, off the validator's thread. */
  verify(txs: readonly Uint8Array[]): Awaitable<boolean[]>;
}

/** An application module's default export. It is called once for each node, and again when a node restarts. */
export type CreateApplication<Options = unknown> = (context: AppContext<Options>) => Awaitable<Application>;

export interface GenerateContext<Options = unknown> extends Pick<AppContext<Options>, "options" | "hash"> {
  readonly seed: number;
  /** The `txSize` key, which `generate` is free to ignore. */
  readonly txSize: number;
}

/** An application module's `generate` export, which makes its load. The same index must give the same transaction. */
export type Generate<Options = unknown> = (index: number, context: GenerateContext<Options>) => Uint8Array | string;
