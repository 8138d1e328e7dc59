import type { NodeId, Round, ValueId } from "../consensus/types.js";
import type { FrameFault } from "../wire/codec.js";
import type { Signed, WireMessage } from "../wire/messages.js";
import type { SharedCounters } from "./shared-counters.js";

export const SAMPLED_NODES = 16;
const MOST_PER_HEIGHT = 1024;

export interface Arrival {
  readonly height: number;
  readonly type: Signed["type"];
  readonly from: NodeId;
  readonly to: NodeId;
  readonly round: Round;
  /** The block that is proposed or voted for, or `null` for a nil vote. */
  readonly id: ValueId | null;
  readonly sentMs: number;
  readonly arrivedMs: number;
}

/**
 * A run's first 16 heights are sampled, in which each sampled node of equal power has a turn to propose, and then its
 * 32nd, 64th and so on. They are few enough to keep, and the last comes late in the run.
 */
export function isSampled(height: number, baseHeight: number): boolean {
  const count = height - baseHeight;
  return count > 0 && (count <= SAMPLED_NODES || (count & (count - 1)) === 0);
}

/** Records when the messages of sampled heights arrive, for the message diagram. */
export class ArrivalSampler {
  private readonly byHeight = new Map<number, Arrival[]>();

  constructor(private readonly shared: SharedCounters) {}

  arrived(from: NodeId, to: NodeId, message: WireMessage | FrameFault, sentMs: number, arrivedMs: number): void {
    if (typeof message === "string" || !("signature" in message)) return;
    if (from >= SAMPLED_NODES || to >= SAMPLED_NODES) return;
    const { height, type, round, id } = message;
    if (!isSampled(height, this.shared.baseHeight)) return;
    const arrivals = this.byHeight.get(height) ?? [];
    if (arrivals.length < MOST_PER_HEIGHT) arrivals.push({ height, type, from, to, round, id, sentMs, arrivedMs });
    this.byHeight.set(height, arrivals);
  }

  all(): Arrival[] {
    return [...this.byHeight.values()].flat();
  }
}
