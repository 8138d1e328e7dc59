import type { NodeId } from "../../consensus/types.js";
import type { Command } from "../../harness/control.js";
import type { Decision } from "../../replica/interfaces.js";
import { Backlog } from "../../replica/mempool/backlog.js";
import type { BundleMembers } from "../../replica/mempool/exactly-once.js";
import type { ClientMessage } from "../../replica/mempool/mempool.js";
import { PassOverPolicy } from "../../replica/mempool/pass-over-policy.js";
import { Submitter, type SubmitterOptions, type Withdrawable } from "../../replica/mempool/submitter.js";
import { packTxs } from "../../wire/packed.js";
import { CheckQueue } from "./check-queue.js";
import type { NodeAccess } from "./node-access.js";

export interface Submission {
  /** The submitter's own name for it. */
  readonly ref: number;
  readonly bytes: Uint8Array;
  readonly dueMs: number;
  /** The node that must check it, and must have applied it before it counts as decided. */
  readonly node?: NodeId | undefined;
  /** For a submitter that has no `ref` of its own. */
  readonly outcome?: { decided(height: number): void; refused(reason: string): void };
}

export interface ClientOptions extends Omit<SubmitterOptions, "send"> {
  readonly mempoolSize: number;
  readonly txTimeoutMs: number;
  readonly mustCheck: boolean;
  readonly nodes: NodeAccess;
  now(): number;
  decided(refs: number[], height: number): void;
  refused(ref: number, reason: string): void;
}

/**
 * The coordinator's client. It bounds its backlog, has one node check each transaction, and sends it to every node, so
 * that no crash can lose it. It alone decides when to give one up. `Submitter` sees to it that each is applied once.
 */
export class Client {
  readonly counts = { submitted: 0, refused: 0 };
  /** Why the latest refused transaction was. */
  lastRefusal: string | undefined;
  private readonly backlog: Backlog;
  private readonly submitter: Submitter<Submission>;
  private readonly firstChecks = new Map<NodeId | undefined, CheckQueue<Submission>>();
  private readonly rechecks: CheckQueue<Withdrawable<Submission> & { bytes: Uint8Array }>;
  private readonly policy: PassOverPolicy<Submission>;
  /** Decided transactions whose named node has yet to apply them. */
  private awaitingNode: { ref: number; node: NodeId; height: number }[] = [];

  constructor(private readonly options: ClientOptions) {
    this.submitter = new Submitter({ ...options, send: (message) => options.nodes.broadcast(txsCommand(message)) });
    this.backlog = new Backlog(options.mempoolSize);
    this.policy = new PassOverPolicy(options.txTimeoutMs, options.now);
    this.rechecks = new CheckQueue(options.nodes, (txs, reasons) => this.policy.rechecked(txs, reasons));
  }

  get room(): number {
    return this.backlog.room;
  }

  get roomBytes(): number {
    return this.backlog.roomBytes;
  }

  /** Accepted, and not yet decided or refused. */
  get pending(): number {
    return this.backlog.txs;
  }

  /** What is pending now counts as submitted. */
  restartCounts(): void {
    Object.assign(this.counts, { submitted: this.pending, refused: 0 });
  }

  submit(submissions: readonly Submission[]): void {
    const { mustCheck, nodes } = this.options;
    const accepted: Submission[] = [];
    this.counts.submitted += submissions.length;
    for (const submission of submissions) {
      const { node, bytes } = submission;
      const obstacle = node !== undefined && !nodes.isUp(node) ? `node ${node} is down` : this.backlog.admit(bytes);
      if (obstacle) {
        this.reportRefusal(submission, obstacle);
        continue;
      }
      if (mustCheck) this.firstCheckAt(node).add(submission);
      else accepted.push(submission);
    }
    this.submitter.submit(accepted);
    this.dispatch();
  }

  checked(request: number, reasons: readonly (string | undefined)[]): void {
    for (const queue of this.checkQueues()) queue.checked(request, reasons);
    this.dispatch();
  }

  /** A correct proposer has left these out. With a `fault`, they spoilt its block. */
  leftOut(sets: readonly BundleMembers[], fault: string | undefined): void {
    const toCheck = this.policy.leftOut(
      sets.flatMap((set) => this.submitter.find(set)),
      fault,
    );
    if (this.options.mustCheck) for (const item of toCheck) this.rechecks.add({ ...item, bytes: item.tx.bytes });
    this.dispatch();
  }

  /** Call once for each height. Returns this client's transactions in the block. */
  blockDecided({ height, settlement, labelCount }: Decision): Submission[] {
    const { applied, refused } = this.submitter.settle(settlement, labelCount);
    const refs: number[] = [];
    for (const tx of applied) {
      this.backlog.release(tx.bytes);
      tx.outcome?.decided(height);
      if (tx.node === undefined) refs.push(tx.ref);
      else this.awaitingNode.push({ ref: tx.ref, node: tx.node, height });
    }
    if (refs.length > 0) this.options.decided(refs, height);
    for (const { tx, reason } of refused) this.refuse(tx, reason);
    return applied;
  }

  nodeCrashed(node: NodeId): void {
    for (const queue of this.checkQueues()) queue.nodeCrashed(node);
    this.dispatch();
  }

  /** For a node that has restarted, or whose mempool overflowed while it lagged. */
  sendAgainTo(node: NodeId): void {
    if (this.pending > 0) this.options.nodes.send(node, txsCommand(this.submitter.outstanding()));
    this.dispatch();
  }

  /** Does whatever was waiting for a node to come up, to answer or to reach a height. */
  dispatch(): void {
    const { nodes, decided } = this.options;
    for (const queue of this.checkQueues()) queue.dispatch();
    this.awaitingNode = this.awaitingNode.filter(({ ref, node, height }) => {
      const waits = nodes.isUp(node) && nodes.heightOf(node) < height;
      if (!waits) decided([ref], height);
      return waits;
    });
  }

  private checkQueues() {
    return [...this.firstChecks.values(), this.rechecks];
  }

  private firstCheckAt(node: NodeId | undefined): CheckQueue<Submission> {
    let queue = this.firstChecks.get(node);
    if (!queue) {
      queue = new CheckQueue(this.options.nodes, (txs, reasons) => this.firstChecked(txs, reasons), node);
      this.firstChecks.set(node, queue);
    }
    return queue;
  }

  private firstChecked(txs: readonly Submission[], reasons: readonly (string | undefined)[]): void {
    const passed = txs.filter((tx, index) => {
      const reason = reasons[index];
      if (reason !== undefined) this.refuse(tx, reason);
      return reason === undefined;
    });
    this.submitter.submit(passed);
  }

  private refuse(tx: Submission, reason: string): void {
    this.backlog.release(tx.bytes);
    this.reportRefusal(tx, reason);
  }

  private reportRefusal(tx: Submission, reason: string): void {
    this.counts.refused++;
    this.lastRefusal = reason;
    this.options.refused(tx.ref, reason);
    tx.outcome?.refused(reason);
  }
}

function txsCommand({ bundles, withdrawals }: ClientMessage): Command {
  return { type: "txs", bundles: packTxs(bundles.map(({ bytes }) => bytes)), withdrawals: packTxs(withdrawals) };
}
