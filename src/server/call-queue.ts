import { SERVER_LIMITS } from "./limits.js";
import type { Cost } from "./node-messages.js";
import { Unavailable } from "./node-view.js";

export interface Served<Answer> extends Cost {
  /** One for each request, in order. */
  readonly answers: readonly Answer[];
}

export interface CallQueueOptions<Request, Answer> {
  /** The largest share of the node's time that these calls may take. */
  readonly share: number;
  /** How many requests the node may be given at once. */
  readonly mostAtOnce: number;
  serve(requests: Request[]): Promise<Served<Answer>>;
}

interface Waiting<Request, Answer> {
  readonly request: Request;
  readonly bytes: number;
  readonly timer: NodeJS.Timeout;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** A batch is sized to keep the node from its votes for about this long. */
const BATCH_MS = 10;
/** On a busy machine a batch often looks slow because the node lost its core, so the quickest of the last few counts. */
const JUDGED_BATCHES = 4;
const MOST_BATCH_BYTES = 2 ** 22;
/** Rests are saved up until they come to this, since a timer cannot measure less. */
const LEAST_REST_MS = 2;
/** One very slow call must not make all that wait behind it time out. */
const MOST_REST_MS = SERVER_LIMITS.answerMs / 2;

/** Gives a node one batch of calls at a time, and rests between batches so that consensus keeps the rest of its time. */
export class CallQueue<Request, Answer> {
  private readonly waiting = new Set<Waiting<Request, Answer>>();
  private waitingBytes = 0;
  private serving = false;
  private batchSize = 1;
  private fittingSizes: number[] = [];
  private restUntilMs = 0;

  constructor(private readonly options: CallQueueOptions<Request, Answer>) {}

  call(request: Request, bytes = 0): Promise<Answer> {
    const { waitingCalls, waitingBytes, answerMs } = SERVER_LIMITS;
    return new Promise((resolve, reject) => {
      if (this.waiting.size >= waitingCalls || this.waitingBytes + bytes > waitingBytes)
        throw new Unavailable(`the node is busy, with ${this.waiting.size} calls waiting. Try again later.`);
      const timer = setTimeout(() => {
        this.remove(call);
        reject(new Unavailable(`the node did not answer in ${answerMs} ms`));
      }, answerMs);
      const call = { request, bytes, timer, resolve, reject };
      this.waiting.add(call);
      this.waitingBytes += bytes;
      if (!this.serving) void this.serveAll();
    });
  }

  private async serveAll(): Promise<void> {
    this.serving = true;
    // Calls that are made together go together.
    await undefined;
    while (this.waiting.size > 0) {
      const restMs = this.restUntilMs - performance.now();
      if (restMs >= LEAST_REST_MS) await new Promise((resolve) => setTimeout(resolve, restMs));
      else await this.serveBatch(this.takeBatch());
    }
    this.serving = false;
  }

  private async serveBatch(batch: readonly Waiting<Request, Answer>[]): Promise<void> {
    const { serve, share } = this.options;
    try {
      const { answers, busyMs, activeMs } = await serve(batch.map(({ request }) => request));
      for (const [index, answer] of answers.entries()) batch[index]?.resolve(answer);
      this.restUntilMs =
        Math.max(this.restUntilMs, performance.now()) + Math.min(busyMs / share - busyMs, MOST_REST_MS);
      this.resize(batch.length, activeMs);
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    for (const { timer } of batch) clearTimeout(timer);
  }

  private resize(served: number, activeMs: number): void {
    const fitting = Math.ceil((served * BATCH_MS) / Math.max(activeMs, 0.001));
    // A small batch is mostly fixed costs, so one that ended in time is no reason to make the next smaller.
    const size = activeMs > BATCH_MS ? fitting : Math.max(fitting, this.batchSize);
    this.fittingSizes = [...this.fittingSizes, size].slice(-JUDGED_BATCHES);
    this.batchSize = Math.min(Math.max(...this.fittingSizes), 2 * this.batchSize, this.options.mostAtOnce);
  }

  private takeBatch(): Waiting<Request, Answer>[] {
    const batch: Waiting<Request, Answer>[] = [];
    let bytes = 0;
    for (const call of this.waiting) {
      if (batch.length === this.batchSize || bytes > MOST_BATCH_BYTES) break;
      this.remove(call);
      batch.push(call);
      bytes += call.bytes;
    }
    return batch;
  }

  private remove(call: Waiting<Request, Answer>): void {
    if (this.waiting.delete(call)) this.waitingBytes -= call.bytes;
  }
}
