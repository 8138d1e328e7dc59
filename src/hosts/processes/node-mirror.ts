import type { NodeId } from "../../consensus/types.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import { CELLS, type Cell, SharedCounters, type Totals } from "../../harness/shared-counters.js";
import type { Setup } from "../threads/setup.js";
import type { Reading } from "./process-messages.js";

/** These say what a node is doing now. The other cells are counts, which add up over its processes. */
const GAUGES: ReadonlySet<Cell> = new Set(["appCall", "appHeight", "appMethod", "generating"]);

/** Writes one node's readings into the coordinator's shared memory, where a validator's thread would have put them. */
export class NodeMirror {
  /** Over all of the node's processes. */
  cpuMs = 0;
  peakRssBytes = 0;
  /** The counts and the CPU time when measuring began. */
  atStart: { totals: Partial<Totals>; cpuMs: number } = { totals: {}, cpuMs: 0 };
  private readonly shared: SharedCounters;
  private readonly ring: ArrivalRing | undefined;
  /** The last reading of the node's present process. */
  private last: Reading | undefined;

  constructor(
    private readonly node: NodeId,
    { memory, liveMemory }: Setup,
  ) {
    this.shared = new SharedCounters(memory);
    this.ring = liveMemory && ArrivalRing.of(node, liveMemory.arrivals);
  }

  /** The next reading comes from a new process. */
  restarted(): void {
    this.last = undefined;
  }

  take(reading: Reading): void {
    const { last, shared, node } = this;
    const counters = shared.thread(node);
    for (const cell of CELLS) {
      if (GAUGES.has(cell)) counters.set(cell, reading.totals[cell]);
      else counters.add(cell, reading.totals[cell] - (last?.totals[cell] ?? 0));
    }
    this.cpuMs += reading.cpuMs - (last?.cpuMs ?? 0);
    this.peakRssBytes = Math.max(this.peakRssBytes, reading.peakRssBytes);
    // A process that is still booting has no position yet.
    if (reading.position.height > 0) Object.assign(shared.position(node), reading.position);
    this.ring?.append(reading.arrivals);
    this.last = reading;
  }

  markStart(): void {
    const counters = this.shared.thread(this.node);
    this.atStart = { totals: Object.fromEntries(CELLS.map((cell) => [cell, counters.get(cell)])), cpuMs: this.cpuMs };
  }
}
