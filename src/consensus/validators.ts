import type { NodeId, Protocol, Round } from "./types.js";

export function totalPower(powers: readonly number[]): number {
  return powers.reduce((sum, power) => sum + power, 0);
}

export function powerOf(powers: readonly number[], nodes: Iterable<NodeId>): number {
  let sum = 0;
  for (const node of nodes) sum += powers[node] ?? 0;
  return sum;
}

/** The most faulty power that the protocol tolerates. */
export function mostFaulty(protocol: Protocol, total: number): number {
  return Math.floor((total - 1) / protocol.resilience);
}

/**
 * The proposer depends on height + round alone, so nodes agree on it however they got there.
 * Any `totalPower` consecutive turns give each node exactly its power.
 */
export function proposerRotation(powers: readonly number[]): (height: number, round: Round) => NodeId {
  if (powers.every((power) => power === powers[0])) return (height, round) => (height + round) % powers.length;

  const before = [0n];
  for (const power of powers) before.push((before.at(-1) ?? 0n) + BigInt(power));
  const between = (low: number, high: number) => (before[high] ?? 0n) - (before[low] ?? 0n);

  // Deal the turns evenly between the two halves of the set, as Bresenham draws a line, then recurse into a half.
  return (height, round) => {
    let turn = BigInt(height + round);
    let [low, high] = [0, powers.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      const [left, both] = [between(low, middle), between(low, high)];
      const dealtLeft = (turn * left) / both;
      if (((turn + 1n) * left) / both > dealtLeft) [high, turn] = [middle, dealtLeft];
      else [low, turn] = [middle, turn - dealtLeft];
    }
    return low;
  };
}
