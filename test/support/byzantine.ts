import { expect } from "vitest";
import { STRATEGY_NAMES } from "../../src/faults/strategy-names.js";

export const ON_THREADS = STRATEGY_NAMES.filter((name) => name !== "twins");

/** Each protocol at f = 1 and f = 2, with its first f proposers Byzantine. */
export const CLUSTERS = [
  { protocol: "fast", nodes: 6, faulty: [1] },
  { protocol: "fast", nodes: 11, faulty: [1, 2] },
  { protocol: "classic", nodes: 4, faulty: [1] },
  { protocol: "classic", nodes: 7, faulty: [1, 2] },
];

export function scenarioOf({ protocol, nodes, faulty }, strategy, rest) {
  return { protocol, nodes, byzantine: Object.fromEntries(faulty.map((node) => [node, strategy])), ...rest };
}

export function expectSurvived(result, { faulty }) {
  expect(result).toMatchObject({ outcome: "ok", reason: null, heights: result.scenario.heights });
  expect(new Set(result.nodes.filter(({ byzantine }) => !byzantine).map(({ head }) => head)).size).toBe(1);
  expect(result.evidence.filter(({ node }) => !faulty.includes(node))).toEqual([]);
}

/** Short timeouts keep the faulty proposers' rounds cheap. On a busy machine they cost extra rounds, and nothing else. */
export const QUICK = { blockTxs: 2, timeoutPropose: 40, timeoutPrecommit: 15, repairInterval: 15, stallTimeout: "60s" };
