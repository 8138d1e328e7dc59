import type { NodeId } from "../../consensus/types.js";
import { packTxs } from "../../wire/packed.js";
import type { NodeAccess } from "./node-access.js";

const MOST_CHECKED_AT_ONCE = 4096;

/** Has transactions checked by the application, a batch at a time, so that verdicts come in the order of the calls. */
export class CheckQueue<Tx extends { readonly bytes: Uint8Array }> {
  private waiting: Tx[] = [];
  private batch: { node: NodeId; request: number; txs: Tx[] } | undefined;

  /** Without `fixedNode`, any informed node will do. */
  constructor(
    private readonly nodes: NodeAccess,
    private readonly judged: (txs: readonly Tx[], reasons: readonly (string | undefined)[]) => void,
    private readonly fixedNode?: NodeId,
  ) {}

  add(tx: Tx): void {
    this.waiting.push(tx);
  }

  dispatch(): void {
    if (this.batch || this.waiting.length === 0) return;
    const node = this.fixedNode ?? this.nodes.informedNode();
    if (node === undefined || !this.nodes.isUp(node)) return;
    const txs = this.waiting.splice(0, MOST_CHECKED_AT_ONCE);
    const request = this.nodes.nextRequest();
    this.batch = { node, request, txs };
    this.nodes.send(node, { type: "check", request, txs: packTxs(txs.map(({ bytes }) => bytes)) });
  }

  checked(request: number, reasons: readonly (string | undefined)[]): void {
    if (this.batch?.request !== request) return;
    const { txs } = this.batch;
    this.batch = undefined;
    this.judged(txs, reasons);
  }

  nodeCrashed(node: NodeId): void {
    if (this.batch?.node === node) {
      this.waiting = [...this.batch.txs, ...this.waiting];
      this.batch = undefined;
    }
    if (node !== this.fixedNode) return;
    const txs = this.waiting.splice(0);
    this.judged(txs, Array<string>(txs.length).fill(`node ${node} is down`));
  }
}
