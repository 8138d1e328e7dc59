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
    while (this.waiting.size > 0) {
      const restMs = this.restUntilMs - performance.now();
      if (restMs >= LEAST_REST_MS) await new Promise((resolve) => setTimeout(resolve, restMs));
      else await this.serveBatch(this.takeBatch());
    }
    this.serving = false;
  }

  private async serveBatch(batch: readonly Waiting<Request, Answer>[]): Promise<void> {
    const { serve, share, mostAtOnce } = this.options;
    try {
      const { answers, busyMs, activeMs } = await serve(batch.map(({ request }) => request));
      for (const [index, answer] of answers.entries()) batch[index]?.resolve(answer);
      this.restUntilMs =
        Math.max(this.restUntilMs, performance.now()) + Math.min(busyMs / share - busyMs, MOST_REST_MS);
      const fitting = Math.ceil((batch.length * BATCH_MS) / Math.max(activeMs, 0.001));
      this.batchSize = Math.min(fitting, 2 * this.batchSize, mostAtOnce);
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    for (const { timer } of batch) clearTimeout(timer);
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
