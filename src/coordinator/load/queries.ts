import type { NodeId } from "../../consensus/types.js";
import type { Answer, Question } from "../../harness/control.js";
import type { NodeAccess } from "./node-access.js";

interface Query {
  readonly question: Question;
  /** The node that the user named. Without one, any informed node will do. */
  readonly fixedNode: NodeId | undefined;
  /** The tip when it was asked, which covers every `submit` that had resolved. */
  readonly leastHeight: number;
  askedNode: NodeId | undefined;
  settle(result: Answer): void;
}

/** Gets each query answered, by another node if the one that was asked crashes. */
export class Queries {
  private readonly open = new Map<number, Query>();
  /** How many have yet to find a node. */
  private waiting = 0;

  constructor(private readonly nodes: NodeAccess) {}

  ask(question: Question, fixedNode: NodeId | undefined, settle: (result: Answer) => void): void {
    this.open.set(this.nodes.nextRequest(), {
      question,
      fixedNode,
      leastHeight: this.nodes.tip(),
      askedNode: undefined,
      settle,
    });
    this.dispatch();
  }

  answered(request: number, result: Answer): void {
    this.open.get(request)?.settle(result);
    this.open.delete(request);
    if (this.waiting > 0) this.dispatch();
  }

  nodeCrashed(node: NodeId): void {
    for (const query of this.open.values()) if (query.askedNode === node) query.askedNode = undefined;
  }

  dispatch(): void {
    const { nodes } = this;
    this.waiting = 0;
    if (this.open.size === 0) return;
    // A query holds up its node's next block. Slow ones stay together on one node, or they would hold up a quorum.
    const busy = [...this.open.values()].find(
      ({ fixedNode, askedNode }) => fixedNode === undefined && askedNode !== undefined && !nodes.isPaused(askedNode),
    );
    const usual = busy?.askedNode ?? nodes.informedNode();
    for (const [request, query] of this.open) {
      const isInformed = usual !== undefined && nodes.heightOf(usual) >= query.leastHeight;
      const node = query.fixedNode ?? (isInformed ? usual : undefined);
      if (query.askedNode !== undefined) continue;
      if (node === undefined) {
        this.waiting++;
        continue;
      }
      query.askedNode = node;
      if (nodes.isUp(node)) nodes.send(node, { ...query.question, request });
      else {
        this.open.delete(request);
        query.settle({ error: `node ${node} is down` });
      }
    }
  }
}
