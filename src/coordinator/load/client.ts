import { LIMITS } from "../../base/limits.js";
import type { NodeId } from "../../consensus/types.js";
import type { Answer, Command } from "../../harness/control.js";
import type { Decision } from "../../replica/interfaces.js";
import { packTxs } from "../../wire/packed.js";

/** A transaction that proposers pass over this often, though it still passes its check, is given up. */
const MOST_ATTEMPTS = 10;
const MOST_CHECKED_AT_ONCE = 4096;

export interface Submission {
  /** The submitter's own name for it. */
  readonly ref: number;
  readonly bytes: Uint8Array;
  readonly dueMs: number;
}

interface Pending extends Submission {
  ticket: number;
  attempts: number;
}

export interface ClientOptions {
  readonly mempoolSize: number;
  /** The highest ticket in any node's store. */
  readonly lastTicket: number;
  readonly mustCheck: boolean;
  /** A correct node that has applied every block reported so far, if one is up. */
  informedNode(): NodeId | undefined;
  send(node: NodeId, command: Command): void;
  broadcast(command: Command): void;
  decided(refs: number[], height: number): void;
  refused(ref: number, reason: string): void;
}

/**
 * Gets each transaction applied exactly once.
 *
 * One node checks it. It then gets the next ticket, and goes to every node, so that no crash can lose it. Blocks spend
 * tickets in order, and a spent ticket is never valid again. If its ticket is spent without it, it starts over.
 */
export class Client {
  readonly counts = { submitted: 0, refused: 0 };
  /** Accepted, and not yet decided or refused. */
  pending = 0;
  private pendingBytes = 0;
  private unchecked: Pending[] = [];
  private checking: { node: NodeId; request: number; txs: Pending[] } | undefined;
  /** In ticket order. */
  private ticketed: Pending[] = [];
  private lastTicket: number;
  private requests = 0;
  private readonly queries = new Map<
    number,
    { node: NodeId | undefined; query: unknown; settle(result: Answer): void }
  >();

  constructor(private readonly options: ClientOptions) {
    this.lastTicket = options.lastTicket;
  }

  get room(): number {
    return this.options.mempoolSize - this.pending;
  }

  /** What is pending now counts as submitted. */
  restartCounts(): void {
    Object.assign(this.counts, { submitted: this.pending, refused: 0 });
  }

  submit(submissions: readonly Submission[]): void {
    const { mempoolSize, refused } = this.options;
    this.counts.submitted += submissions.length;
    for (const { ref, bytes, dueMs } of submissions) {
      if (this.room > 0 && this.pendingBytes + bytes.length <= LIMITS.mempoolBytes) {
        this.pending++;
        this.pendingBytes += bytes.length;
        this.unchecked.push({ ref, bytes, dueMs, ticket: 0, attempts: 0 });
      } else {
        this.counts.refused++;
        const limit = this.room > 0 ? `${LIMITS.mempoolBytes} bytes` : `${mempoolSize} transactions`;
        refused(ref, `the mempool is full, at ${limit}. Wait for earlier ones to be decided`);
      }
    }
    this.dispatch();
  }

  query(query: unknown, settle: (result: Answer) => void): void {
    this.queries.set(++this.requests, { node: undefined, query, settle });
    this.dispatch();
  }

  checked(request: number, reasons: readonly (string | undefined)[]): void {
    if (this.checking?.request !== request) return;
    const passed = this.checking.txs.filter((tx, index) => {
      const reason = reasons[index];
      if (reason !== undefined) this.refuse(tx, reason);
      return reason === undefined;
    });
    this.checking = undefined;
    this.issue(passed);
    this.dispatch();
  }

  answered(request: number, result: Answer): void {
    this.queries.get(request)?.settle(result);
    this.queries.delete(request);
  }

  /** Call once for each height. Returns when the block's transactions were due. */
  blockDecided({ height, lastTicket, tickets }: Decision): number[] {
    const end = this.ticketed.findIndex(({ ticket }) => ticket > lastTicket);
    const spent = this.ticketed.splice(0, end < 0 ? this.ticketed.length : end);
    const inBlock = new Set(tickets);
    const included: Pending[] = [];
    const again: Pending[] = [];
    for (const tx of spent) {
      if (inBlock.has(tx.ticket)) included.push(this.release(tx));
      else if (++tx.attempts < MOST_ATTEMPTS) again.push(tx);
      else this.refuse(tx, `proposers left it out of ${MOST_ATTEMPTS} blocks`);
    }
    this.lastTicket = Math.max(this.lastTicket, lastTicket);
    if (again.length > 0) this.unchecked = [...again, ...this.unchecked];
    if (included.length > 0)
      this.options.decided(
        included.map(({ ref }) => ref),
        height,
      );
    return included.map(({ dueMs }) => dueMs);
  }

  nodeCrashed(node: NodeId): void {
    if (this.checking?.node === node) {
      this.unchecked = [...this.checking.txs, ...this.unchecked];
      this.checking = undefined;
    }
    for (const query of this.queries.values()) if (query.node === node) query.node = undefined;
    this.dispatch();
  }

  /** A restarted node has lost its mempool. */
  nodeRestarted(node: NodeId): void {
    if (this.ticketed.length > 0) this.options.send(node, txsCommand(this.ticketed));
    this.dispatch();
  }

  /** Sends whatever was waiting for a node. One check is under way at a time, which keeps submissions in order. */
  dispatch(): void {
    const { mustCheck, informedNode, send } = this.options;
    if (!mustCheck) this.issue(this.unchecked.splice(0));
    const toCheck = !this.checking && this.unchecked.length > 0;
    const node = toCheck || this.queries.size > 0 ? informedNode() : undefined;
    if (node === undefined) return;
    if (toCheck) {
      const txs = this.unchecked.splice(0, MOST_CHECKED_AT_ONCE);
      this.checking = { node, request: ++this.requests, txs };
      send(node, { type: "check", request: this.requests, txs: packTxs(txs.map(({ bytes }) => bytes)) });
    }
    for (const [request, query] of this.queries) {
      if (query.node === undefined) send(node, { type: "query", request, query: query.query });
      query.node ??= node;
    }
  }

  private issue(txs: readonly Pending[]): void {
    if (txs.length === 0) return;
    for (const tx of txs) {
      tx.ticket = ++this.lastTicket;
      this.ticketed.push(tx);
    }
    this.options.broadcast(txsCommand(txs));
  }

  private refuse(tx: Pending, reason: string): void {
    this.counts.refused++;
    this.options.refused(this.release(tx).ref, reason);
  }

  private release(tx: Pending): Pending {
    this.pending--;
    this.pendingBytes -= tx.bytes.length;
    return tx;
  }
}

/** Tickets are issued and spent in order, so those outstanding are always consecutive. */
function txsCommand(txs: readonly Pending[]): Command {
  return {
    type: "txs",
    firstTicket: txs[0]?.ticket ?? 0,
    count: txs.length,
    txs: packTxs(txs.map(({ bytes }) => bytes)),
  };
}
