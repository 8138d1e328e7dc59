import type { NodeId } from "../../consensus/types.js";
import { powerOf } from "../../consensus/validators.js";
import { groupOf, HEALED, isOpen } from "../../faults/network.js";
import type { SharedCounters } from "../../harness/shared-counters.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { NodeRow, NodeState } from "../../server/dashboard/snapshot.js";
import type { NodeStates } from "../node-states.js";

export function quorumOf({ powers, maxFaulty }: Scenario): number {
  return powerOf(powers, powers.keys()) - maxFaulty;
}

export function nodeRows(scenario: Scenario, states: NodeStates, shared: SharedCounters, nowMs: number): NodeRow[] {
  function stateOf(node: NodeId): NodeState {
    if (states.down.has(node)) return "down";
    if (states.booting.has(node)) return "starting";
    if ((states.pausedUntilMs.get(node) ?? 0) > nowMs) return "paused";
    return isCutOff(node, scenario, states) ? "cut off" : "up";
  }
  return states.all.map((id) => {
    const { height, round } = shared.position(id);
    return {
      id,
      power: scenario.powers[id] ?? 0,
      height: Math.max(height - 1, 0),
      round,
      state: stateOf(id),
      byzantine: scenario.byzantine[id] ?? null,
    };
  });
}

/** Whether its links would keep the node from hearing a quorum, or from being heard by one, even with every node up. */
function isCutOff(node: NodeId, scenario: Scenario, { network, all }: NodeStates): boolean {
  if (network === HEALED && scenario.loss < 1) return false;
  const reaches = (from: NodeId, to: NodeId) =>
    from === to || (groupOf(network, from) === groupOf(network, to) && isOpen(network, scenario.loss, from, to));
  const heard = all.filter((peer) => reaches(peer, node));
  const hearers = all.filter((peer) => reaches(node, peer));
  return [heard, hearers].some((peers) => powerOf(scenario.powers, peers) < quorumOf(scenario));
}

/** Why no quorum can form for the moment, if nodes that are paused or still starting explain it. */
export function awaitedNodes(rows: readonly NodeRow[], quorum: number): string | undefined {
  const power = rows.reduce((sum, row) => sum + (row.state === "up" || row.state === "cut off" ? row.power : 0), 0);
  if (power >= quorum) return undefined;
  const causes = (["down", "paused", "starting"] as const).flatMap((state) => {
    const ids = rows.filter((row) => row.state === state).map(({ id }) => id);
    if (ids.length === 0) return [];
    return ids.length === 1 ? `node ${ids[0]} is ${state}` : `nodes ${ids.join(", ")} are ${state}`;
  });
  return `${causes.join(" and ")}, which leaves a power of ${power} where a quorum needs ${quorum}`;
}
