import type { NodeId } from "../../consensus/types.js";
import { GENESIS, type Head } from "../../replica/chain.js";
import type { Decision } from "../../replica/interfaces.js";
import type { Violation } from "../result.js";

/**
 * A node further behind than this is compared again once it has caught up. Nothing escapes: each of its blocks
 * names its parent, so agreeing on a later block is agreeing on all before it.
 */
const MOST_REMEMBERED = 4096;

/** Compares what the correct nodes decide, at every height: the same block, linked to its parent, and the same state. */
export class Agreement {
  private readonly heads = new Map<NodeId, Head>();
  private readonly first = new Map<number, { node: NodeId; id: string; stateHash: string }>();

  headOf(node: NodeId): Head {
    return this.heads.get(node) ?? GENESIS;
  }

  /** Tracks a Byzantine node, whose word proves nothing. */
  follow(node: NodeId, head: Head): void {
    this.heads.set(node, head);
  }

  /** A node has come up with this head, from its store, or has jumped to it by a snapshot. */
  started(node: NodeId, head: Head): Violation | undefined {
    const before = this.headOf(node);
    if (head.height < before.height) {
      return {
        invariant: "durability",
        height: before.height,
        message: `node ${node} decided height ${before.height}, and restarted at ${head.height}`,
      };
    }
    return this.compare(node, head);
  }

  decided(node: NodeId, decision: Decision): Violation | undefined {
    const { height, id, parent } = decision;
    const before = this.headOf(node);
    if (height !== before.height + 1 || parent !== before.id) {
      return {
        invariant: "link",
        height,
        message: `node ${node} decided ${id} at height ${height}, which does not follow its block ${before.height}`,
      };
    }
    return this.compare(node, decision);
  }

  private compare(node: NodeId, head: Head): Violation | undefined {
    const { height, id, stateHash } = head;
    const first = this.first.get(height);
    this.heads.set(node, head);
    if (!first) {
      this.first.set(height, { node, id, stateHash });
      if (this.first.size > MOST_REMEMBERED) this.forgetOldest();
    } else if (first.id !== id) {
      return {
        invariant: "agreement",
        height,
        message: `at height ${height}, node ${first.node} decided ${first.id} and node ${node} decided ${id}`,
      };
    } else if (first.stateHash !== stateHash) {
      const states = `node ${first.node} is in state ${first.stateHash} and node ${node} in ${stateHash}`;
      return {
        invariant: "determinism",
        height,
        message: `the application is not deterministic: after height ${height}, ${states}`,
      };
    }
    return undefined;
  }

  private forgetOldest(): void {
    const heights = [...this.first.keys()].sort((a, b) => a - b);
    for (const height of heights.slice(0, MOST_REMEMBERED / 4)) this.first.delete(height);
  }
}
