import type { NodeId } from "../consensus/types.js";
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
  readonly sentMs: number;
  readonly arrivedMs: number;
}

/** A run's 1st, 2nd, 4th, 8th... heights are sampled. They are few enough to keep, and the last comes late in the run. */
export function isSampled(height: number, baseHeight: number): boolean {
  const count = height - baseHeight;
  return count > 0 && (count & (count - 1)) === 0;
}

/** Records when the messages of sampled heights arrive, for the message diagram. */
export class ArrivalSampler {
  private readonly byHeight = new Map<number, Arrival[]>();

  constructor(private readonly shared: SharedCounters) {}

  arrived(from: NodeId, to: NodeId, message: WireMessage | FrameFault, sentMs: number, arrivedMs: number): void {
    if (typeof message === "string" || !("signature" in message)) return;
    if (from >= SAMPLED_NODES || to >= SAMPLED_NODES) return;
    const { height, type } = message;
    if (!isSampled(height, this.shared.baseHeight)) return;
    const arrivals = this.byHeight.get(height) ?? [];
    if (arrivals.length < MOST_PER_HEIGHT) arrivals.push({ height, type, from, to, sentMs, arrivedMs });
    this.byHeight.set(height, arrivals);
  }

  all(): Arrival[] {
    return [...this.byHeight.values()].flat();
  }
}
