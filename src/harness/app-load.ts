/** Load that an application's `generate` export makes. Its indexes leave no gaps, so that they can serve as nonces. */

import type { Generate, GenerateContext } from "../app/application.js";
import { within } from "../app/guard.js";
import { loadModule } from "../app/modules.js";
import type { Clock } from "../base/clock.js";
import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import type { NodeId } from "../consensus/types.js";
import { type Sign, sha256 } from "../crypto/backend.js";
import { mapKeyOf } from "../crypto/map-key.js";
import { SEAL_BYTES } from "../crypto/signed-tx.js";
import { quote } from "../input/suggest.js";
import { Block, encodeBlock, HEADER_BYTES, TX_OVERHEAD_BYTES, ZERO_HASH } from "../wire/block.js";
import type { LoadPosition } from "./load-position.js";
import { appStartMs, hasClient, type Plan } from "./plan.js";
import type { ThreadCounters } from "./shared-counters.js";
import type { TxSource } from "./tx-generator.js";

/** The `generating` counter while the client's thread loads the module. During a call it is the index plus one. */
export const LOADING_MODULE = -1;
/** The client's thread also carries checks and decisions, so it makes load for only this long at a time. */
const MOST_BATCH_MS = 10;
const BLANK_HEADER = { height: 0, proposer: 0, timeMs: 0, parent: ZERO_HASH, stateHash: ZERO_HASH, early: false };

/** `node` is absent for the client. */
export function describeGenerateFailure(node: NodeId | undefined, index: number, what: string): string {
  return `${node === undefined ? "the" : `node ${node}'s`} application failed in generate(${index}): ${what}`;
}

export interface AppLoadOptions {
  readonly plan: Plan;
  /** It is absent for the client. */
  readonly node: NodeId | undefined;
  readonly clock: Clock;
  readonly counters: ThreadCounters;
  /** Under `signedTxs`, it gives a key and a signature. */
  readonly sign: Sign | undefined;
}

/** Calls `generate`, which may throw, hang or return nonsense. Any of those ends the run. */
class GuardedGenerator {
  readonly sealBytes: number;
  private readonly context: GenerateContext;

  constructor(
    private readonly generate: Generate,
    private readonly options: AppLoadOptions,
  ) {
    const { appOptions, seed, txSize } = options.plan.scenario;
    const hash = (data: Uint8Array | string) => sha256(Buffer.from(data));
    this.context = { options: structuredClone(appOptions), seed, txSize, hash };
    this.sealBytes = options.sign ? SEAL_BYTES : 0;
  }

  tx(index: number): Buffer {
    const { clock, counters, sign } = this.options;
    const startMs = clock.now();
    const payload = this.payload(index);
    const tx = sign ? Buffer.concat([payload, sign(payload)]) : payload;
    counters.add("generated");
    counters.add("generatedBytes", tx.length);
    counters.add("generateMs", clock.now() - startMs);
    return tx;
  }

  /** The transaction as the application sees it. */
  payload(index: number): Buffer {
    const { generate, options } = this;
    options.counters.set("generating", index + 1);
    try {
      return this.bytesOf(generate(index, this.context));
    } catch (cause) {
      throw new Error(describeGenerateFailure(options.node, index, messageOf(cause)), { cause });
    } finally {
      options.counters.set("generating", 0);
    }
  }

  private bytesOf(made: unknown): Buffer {
    if (made instanceof Promise) {
      made.catch(() => {});
      throw new TypeError("it must not be async. Do what has to be awaited at the top of the module");
    }
    if (typeof made !== "string" && !(made instanceof Uint8Array))
      throw new TypeError(`it returned ${quote(made)}. Return a string or a Uint8Array`);
    // It is copied, since the application may reuse its buffer.
    const bytes = Buffer.from(made);
    const most = LIMITS.txBytes - this.sealBytes;
    if (bytes.length <= most) return bytes;
    throw new RangeError(`it returned ${bytes.length} bytes, which is over the limit of ${most}`);
  }
}

/** The client's load. An index is used up only when its transaction is submitted. */
export class ClientLoad implements TxSource {
  readonly waitsForRoom = true;
  private next = 0;
  /** The transaction at `next`, if it was made and did not fit. */
  private held: Buffer | undefined;

  private constructor(
    private readonly generator: GuardedGenerator,
    private readonly clock: Clock,
  ) {}

  /** Gives nothing where proposers make the load, or if the application has no `generate`. */
  static async open(options: Omit<AppLoadOptions, "node">): Promise<ClientLoad | undefined> {
    const { plan, counters, clock } = options;
    const { app } = plan.scenario;
    if (!hasClient(plan)) return undefined;
    counters.set("generating", LOADING_MODULE);
    const { generate } = await within(appStartMs(plan.scenario), loadModule(app, plan.compiledApp)).catch((error) => {
      throw error instanceof InputError ? error : new Error(describeLoadFailure(messageOf(error)));
    });
    counters.set("generating", 0);
    return generate && new ClientLoad(new GuardedGenerator(generate, { ...options, node: undefined }), clock);
  }

  /** On a stored chain, the load goes on from where that ends. Call it before `take`. */
  skipTo(index: number): void {
    this.next = Math.max(this.next, index);
  }

  take(mostTxs: number, mostBytes: number): Uint8Array[] {
    const untilMs = this.clock.now() + MOST_BATCH_MS;
    const txs: Uint8Array[] = [];
    let bytes = 0;
    while (txs.length < mostTxs && this.clock.now() < untilMs) {
      this.held ??= this.generator.tx(this.next);
      bytes += this.held.length;
      if (bytes > mostBytes) break;
      txs.push(this.held);
      this.held = undefined;
      this.next++;
    }
    return txs;
  }
}

export function describeLoadFailure(what: string): string {
  return `the application failed to load: ${what}`;
}

/**
 * The load without `rate`, where each proposer fills its own blocks. Every node follows the chain, and goes on from the
 * last index in it, so a failed round, a restart or a faulty proposer's empty block skips nothing and repeats nothing.
 */
export class ProposerLoad {
  private readonly generator: GuardedGenerator;
  private readonly blockTxs: number;

  constructor(
    generate: Generate,
    private readonly position: LoadPosition,
    options: AppLoadOptions,
  ) {
    this.generator = new GuardedGenerator(generate, options);
    this.blockTxs = options.plan.scenario.blockTxs;
    position.indexAfter = (block) => this.indexAfter(block.txCount, () => block.txs);
  }

  /** A block with a blank header. Under `pipeline`, it follows a parent that is not yet decided. */
  block(undecidedParent?: Uint8Array): Buffer {
    const { generator } = this;
    const parent = undecidedParent && Block.parse(undecidedParent);
    const first = parent ? this.indexAfter(parent.txCount, () => parent.txs(generator.sealBytes)) : this.position.next;
    const txs: Buffer[] = [];
    let bytes = HEADER_BYTES;
    while (txs.length < this.blockTxs) {
      const tx = generator.tx(first + txs.length);
      bytes += TX_OVERHEAD_BYTES + tx.length;
      if (bytes > LIMITS.blockBytes) break;
      txs.push(tx);
    }
    return encodeBlock(BLANK_HEADER, txs);
  }

  /** A block does not hold indexes. If some transactions were left out, its last is found by making them again. */
  private indexAfter(txCount: number, payloads: () => readonly Uint8Array[]): number {
    const { next } = this.position;
    if (txCount > 0 && txCount < this.blockTxs) {
      const included = new Set(payloads().map((tx) => mapKeyOf(tx)));
      for (let index = next + this.blockTxs - 1; index >= next; index--)
        if (included.has(mapKeyOf(this.generator.payload(index)))) return index + 1;
    }
    return next + txCount;
  }
}
