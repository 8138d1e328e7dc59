import type { NodeId } from "../../consensus/types.js";
import type { ThreadCounters } from "../../harness/shared-counters.js";
import type { Authenticator } from "../../replica/inbox/authenticator.js";

export interface Verifications {
  readonly verified: number;
  readonly verifyMs: number;
  readonly rejected: number;
}

const [VERIFIED, VERIFY_MS, REJECTED] = [0, 1, 2];
const FIELDS = 3;

/**
 * A pool thread verifies for several nodes. This shared memory says how much of its work was for each. It copies what
 * the thread's own counters gained during a call, so no call is timed twice. Each thread writes only its own row.
 */
export class VerificationsByNode {
  private readonly cells: Float64Array;

  constructor(
    memory: SharedArrayBuffer,
    private readonly nodes: number,
  ) {
    this.cells = new Float64Array(memory);
  }

  static createMemory(nodes: number, poolThreads: number): SharedArrayBuffer {
    return new SharedArrayBuffer(poolThreads * nodes * FIELDS * Float64Array.BYTES_PER_ELEMENT);
  }

  /** Runs `work` on the pool thread that has these `counters`, and puts what it verifies down to `node`. */
  charge<T>(node: NodeId, thread: number, counters: ThreadCounters, work: () => T): T {
    const verified = counters.get("verified");
    const verifyMs = counters.get("verifyMs");
    const rejected = counters.get("rejected");
    const result = work();
    const start = (thread * this.nodes + node) * FIELDS;
    this.add(start + VERIFIED, counters.get("verified") - verified);
    this.add(start + VERIFY_MS, counters.get("verifyMs") - verifyMs);
    this.add(start + REJECTED, counters.get("rejected") - rejected);
    return result;
  }

  /** What all pool threads have done for the node. */
  of(node: NodeId): Verifications {
    const sum = (field: number) => {
      let total = 0;
      for (let index = node * FIELDS + field; index < this.cells.length; index += this.nodes * FIELDS)
        total += this.cells[index] ?? 0;
      return total;
    };
    return { verified: sum(VERIFIED), verifyMs: sum(VERIFY_MS), rejected: sum(REJECTED) };
  }

  private add(index: number, amount: number): void {
    this.cells[index] = (this.cells[index] ?? 0) + amount;
  }
}

/** Runs `work`, and puts what it verifies down to `node`. */
export type Charge = <T>(node: NodeId, work: () => T) => T;

export function chargedTo(node: NodeId, checks: Authenticator, charge: Charge): Authenticator {
  return {
    ...checks,
    verify: (message) => charge(node, () => checks.verify(message)),
    verifyAll: (messages, untilBad) => charge(node, () => checks.verifyAll(messages, untilBad)),
  };
}
