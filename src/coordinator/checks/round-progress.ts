import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NetworkState } from "../../faults/network.js";
import type { Plan } from "../../harness/plan.js";
import { timeoutMs } from "../../replica/timing.js";
import { retriesFor, slowestLinkMs } from "../../scenario/timeouts.js";

/** Rounds that count as progress once their timeouts suit the links. A run that is over gets less benefit of the doubt. */
export const SPARE_ROUNDS = { running: 10, atEnd: 2 };

/**
 * Follows the rounds of the height in progress. Where fault events have made the links slower than the timeouts allow
 * for, rounds must fail until the timeouts have grown, and each such round is progress.
 */
export class RoundProgress {
  private decidedHeight = 0;
  private round = 0;
  /** When a correct node first entered each round, oldest first. */
  private entries: { round: number; atMs: number }[] = [];
  /** The worst that the links have been during this height, since a message sent then may still be on its way. */
  private worst = { linkMs: 0, loss: 0 };

  constructor(
    private readonly plan: Plan,
    private readonly network: () => NetworkState,
  ) {}

  heightDecided(height: number): void {
    this.decidedHeight = height;
    this.round = 0;
    this.entries = [];
    this.worst = { linkMs: 0, loss: 0 };
  }

  entered(height: number, round: number, atMs: number): void {
    if (height <= this.decidedHeight || round <= this.round) return;
    this.round = round;
    if (round <= this.firstSoundRound() + SPARE_ROUNDS.running) this.entries.push({ round, atMs });
  }

  /** When the last round that counts as progress began. */
  lastProgressMs(spareRounds: number): number {
    const lastRound = this.firstSoundRound() + spareRounds;
    return this.entries.findLast(({ round }) => round <= lastRound)?.atMs ?? -Infinity;
  }

  /** `stallTimeout`, and what the links and the timeouts have added to a round since the scenario set it. */
  patienceMs(): number {
    const { scenario, placement } = this.plan;
    const { linkMs, loss } = this.worstLinks();
    const round = this.entries.at(-1)?.round ?? 0;
    const growthMs = (kind: "propose" | "precommit") => timeoutMs(scenario, kind, round) - timeoutMs(scenario, kind, 0);
    // A round's steps, and a request for repair with its answer.
    const hops = 3 + PROTOCOLS[scenario.protocol].votes.length;
    const addedMs = hops * (linkMs - slowestLinkMs(scenario, placement)) + growthMs("propose") + growthMs("precommit");
    return (scenario.stallTimeout + addedMs) * Math.max(1, retriesFor(loss) / retriesFor(scenario.loss));
  }

  /** The first round whose propose timeout outlasts two trips, as Lemma 4 needs. */
  private firstSoundRound(): number {
    const { scenario } = this.plan;
    const stepMs = timeoutMs(scenario, "propose", 1) - timeoutMs(scenario, "propose", 0);
    const lackingMs = 2 * this.worstLinks().linkMs - scenario.timeoutPropose;
    return stepMs > 0 ? Math.max(0, Math.ceil(lackingMs / stepMs)) : 0;
  }

  private worstLinks(): { linkMs: number; loss: number } {
    const { scenario, placement } = this.plan;
    const settings = [scenario, ...this.network().rules];
    const most = (key: "delay" | "jitter") => Math.max(...settings.map((set) => set[key] ?? 0));
    const bandwidth = Math.min(...settings.map((set) => set.bandwidth ?? Infinity));
    const linkMs = slowestLinkMs({ ...scenario, delay: most("delay"), jitter: most("jitter"), bandwidth }, placement);
    // A link that loses everything is cut, and waiting longer does not help.
    const losses = settings.map(({ loss = 0 }) => (loss < 1 ? loss : 0));
    this.worst = { linkMs: Math.max(this.worst.linkMs, linkMs), loss: Math.max(this.worst.loss, ...losses) };
    return this.worst;
  }
}
