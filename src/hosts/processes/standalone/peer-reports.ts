import type { NodeId } from "../../../consensus/types.js";
import { powerOf, totalPower } from "../../../consensus/validators.js";
import type { Committee } from "../../../replica/committee.js";
import type { Position } from "../../../replica/interfaces.js";

/** A round trip that has been long is forgotten by this share with each heartbeat. */
const DECAY = 0.2;

interface PeerReport {
  readonly position: Position;
  readonly roundTripMs: number;
}

/** What the connected peers say of themselves, and how far away they are. Any f of them may lie, or be slow on purpose. */
export class PeerReports {
  private readonly reports = new Map<NodeId, PeerReport>();

  constructor(
    private readonly self: NodeId,
    private readonly committee: Committee,
  ) {}

  heard(peer: NodeId, position: Position, roundTripMs: number): void {
    const remembered = (1 - DECAY) * (this.reports.get(peer)?.roundTripMs ?? 0);
    this.reports.set(peer, { position, roundTripMs: Math.max(roundTripMs, remembered) });
  }

  forget(peer: NodeId): void {
    this.reports.delete(peer);
  }

  /** Whether enough peers have been heard from to decide with. */
  get makeQuorum(): boolean {
    const { powers, thresholds } = this.committee;
    return powerOf(powers, [this.self, ...this.reports.keys()]) >= thresholds.quorum;
  }

  /** Whether even all the others together are no quorum. */
  get needThisNode(): boolean {
    const { powers, thresholds } = this.committee;
    return totalPower(powers) - powerOf(powers, [this.self]) < thresholds.quorum;
  }

  /** A height that a correct peer has reached. */
  get height(): number {
    return this.reachedByCorrectPeer(({ position }) => position.height);
  }

  /** A one-way delay that a correct peer has, and that only f peers exceed. */
  get delayMs(): number {
    return this.reachedByCorrectPeer(({ roundTripMs }) => roundTripMs / 2);
  }

  /** The highest value that more than f power reaches, or 0 if so many have not been heard from. */
  private reachedByCorrectPeer(figureOf: (report: PeerReport) => number): number {
    const { powers, thresholds } = this.committee;
    let power = 0;
    for (const [peer, report] of [...this.reports].sort(([, a], [, b]) => figureOf(b) - figureOf(a))) {
      power += powers[peer] ?? 0;
      if (power > thresholds.faulty) return figureOf(report);
    }
    return 0;
  }
}
