import type { NodeId } from "../../consensus/types.js";
import type { Answer } from "../../harness/control.js";
import type { NodeAccess } from "./node-access.js";

interface Query {
  readonly query: unknown;
  /** The node that the user named. Without one, any informed node will do. */
  readonly fixedNode: NodeId | undefined;
  askedNode: NodeId | undefined;
  settle(result: Answer): void;
}

/** Gets each query answered, by another node if the one that was asked crashes. */
export class Queries {
  private readonly open = new Map<number, Query>();

  constructor(private readonly nodes: NodeAccess) {}

  ask(query: unknown, fixedNode: NodeId | undefined, settle: (result: Answer) => void): void {
    this.open.set(this.nodes.nextRequest(), { query, fixedNode, askedNode: undefined, settle });
    this.dispatch();
  }

  answered(request: number, result: Answer): void {
    this.open.get(request)?.settle(result);
    this.open.delete(request);
  }

  nodeCrashed(node: NodeId): void {
    for (const query of this.open.values()) if (query.askedNode === node) query.askedNode = undefined;
  }

  dispatch(): void {
    const { nodes } = this;
    const informed = this.open.size > 0 ? nodes.informedNode() : undefined;
    for (const [request, query] of this.open) {
      const node = query.fixedNode ?? informed;
      if (query.askedNode !== undefined || node === undefined) continue;
      query.askedNode = node;
      if (nodes.isUp(node)) nodes.send(node, { type: "query", request, query: query.query });
      else this.answered(request, { error: `node ${node} is down` });
    }
  }
}
