import type { NodeId } from "../consensus/types.js";
import { powerOf } from "../consensus/validators.js";
import { groupOf, HEALED, isOpen, type NetworkState } from "../faults/network.js";
import { correctNodes } from "../harness/plan.js";
import type { Scenario } from "../scenario/scenario.js";
import type { Agreement } from "./checks/agreement.js";

/** The coordinator's view of who is up and who can talk to whom. */
export class NodeStates {
  readonly all: readonly NodeId[];
  readonly correct: readonly NodeId[];
  /** Crashed, and not told to restart. */
  readonly down = new Set<NodeId>();
  /** Not yet ready. */
  readonly booting: Set<NodeId>;
  readonly pausedUntilMs = new Map<NodeId, number>();
  network: NetworkState = HEALED;

  constructor(
    private readonly scenario: Scenario,
    private readonly agreement: Agreement,
  ) {
    this.all = [...scenario.powers.keys()];
    this.correct = correctNodes(scenario);
    this.booting = new Set(this.all);
  }

  isUp(node: NodeId): boolean {
    return !this.down.has(node) && !this.booting.has(node);
  }

  isCorrect(node: NodeId): boolean {
    return !(node in this.scenario.byzantine);
  }

  up(): NodeId[] {
    return this.all.filter((node) => this.isUp(node));
  }

  heightOf(node: NodeId): number {
    return this.agreement.headOf(node).height;
  }

  /** The correct node that is furthest behind, of those that are up; if none is, of all. */
  slowest(): NodeId {
    const up = this.correct.filter((node) => this.isUp(node));
    return (up.length > 0 ? up : this.correct).reduce((least, node) =>
      this.heightOf(node) < this.heightOf(least) ? node : least,
    );
  }

  /** A correct node that has applied `height`; if there is a choice, one that is not paused. */
  informed(height: number, nowMs: number): NodeId | undefined {
    const able = this.correct.filter((node) => this.isUp(node) && this.heightOf(node) >= height);
    return able.find((node) => (this.pausedUntilMs.get(node) ?? 0) <= nowMs) ?? able[0];
  }

  /** The peers that are up, and that the network lets this node send to. */
  reachableFrom(node: NodeId): NodeId[] {
    const { network, scenario } = this;
    const reaches = (peer: NodeId) =>
      groupOf(network, peer) === groupOf(network, node) && isOpen(network, scenario.loss, node, peer);
    return this.up().filter((peer) => peer !== node && reaches(peer));
  }

  hasQuorumAround(node: NodeId): boolean {
    const { powers, maxFaulty } = this.scenario;
    return powerOf(powers, [node, ...this.reachableFrom(node)]) >= powerOf(powers, this.all) - maxFaulty;
  }

  /** Why no quorum can form, if crashes, silence, dead links or a partition alone explain it. */
  missingQuorum(): string | undefined {
    const { powers, maxFaulty, byzantine, loss } = this.scenario;
    const quorum = powerOf(powers, this.all) - maxFaulty;
    const silent = this.all.filter((node) => byzantine[node] === "silent" && !this.down.has(node));
    const live = this.all.filter((node) => !this.down.has(node) && byzantine[node] !== "silent");
    const cutOff = live.filter(
      (node) =>
        live.length > 1 &&
        (powers[node] ?? 0) < quorum &&
        !(
          live.some((peer) => peer !== node && isOpen(this.network, loss, node, peer)) &&
          live.some((peer) => peer !== node && isOpen(this.network, loss, peer, node))
        ),
    );
    const sides = new Map<number, number>();
    for (const node of live) {
      if (cutOff.includes(node)) continue;
      const side = groupOf(this.network, node);
      sides.set(side, (sides.get(side) ?? 0) + (powers[node] ?? 0));
    }
    const power = Math.max(0, ...sides.values());
    if (power >= quorum) return undefined;
    const causes = [
      describe([...this.down], "down"),
      describe(silent, "silent"),
      describe(cutOff, "cut off"),
      sides.size > 1 ? "the network is partitioned" : "",
    ];
    return `${causes.filter(Boolean).join(" and ")}, which leaves a power of ${power} where a quorum needs ${quorum}`;
  }
}

function describe(nodes: NodeId[], state: string): string {
  if (nodes.length === 0) return "";
  return nodes.length === 1
    ? `node ${nodes[0]} is ${state}`
    : `nodes ${nodes.sort((a, b) => a - b).join(", ")} are ${state}`;
}
