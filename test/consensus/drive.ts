import { expect } from "vitest";
import { mostFaulty } from "../../src/consensus/validators.js";

export const start = { type: "start" };
export const timeout = (kind, round) => ({ type: "timeout", kind, round });
export const value = (round, id) => ({ type: "value", round, id });
export const validated = (id, valid = true) => ({ type: "validated", id, valid });
/** Node r proposes in round r, in every test here. */
export const proposal = (round, id, validRound = -1) => ({ type: "proposal", from: round, round, id, validRound });
export const prevotes = (round, id, senders) => senders.map((from) => ({ type: "prevote", from, round, id }));
export const precommits = (round, id, senders) => senders.map((from) => ({ type: "precommit", from, round, id }));

/**
 * One core among `n` equal nodes. `on` returns the effects of its inputs, as lines of a transcript.
 * Unless `slowApp` is set, validate answers at once, and fails only "junk".
 */
export function drive(protocol, { n, self, resume = undefined, slowApp = false }) {
  const thresholds = protocol.thresholds(n, mostFaulty(protocol, n));
  const powers = Array(n).fill(1);
  const core = protocol.createCore({ self, powers, thresholds, proposer: (round) => round % n, resume });
  const sent = [];
  const handle = (input) => {
    const lines = [];
    const answers = [];
    for (const effect of core.handle(input)) {
      if (effect.type === "broadcast") sent.push(effect.message);
      if (effect.type === "validate" && !slowApp) answers.push(validated(effect.id, effect.id !== "junk"));
      else lines.push(describeEffect(effect));
    }
    return [...lines, ...answers.flatMap(handle)];
  };
  return { core, sent, on: (...inputs) => inputs.flat().flatMap(handle) };
}

/** Gives the node n-f nil precommits of the round before, and lets that round's timer expire. */
export function enterRound(node, round, senders) {
  const effects = node.on(precommits(round - 1, null, senders), timeout("precommit", round - 1));
  expect(node.core.state.round).toBe(round);
  return effects;
}

function describeEffect(effect) {
  switch (effect.type) {
    case "broadcast": {
      const { type, round, id, validRound } = effect.message;
      return `${type.toUpperCase()}(${round}, ${id ?? "nil"}${type === "proposal" ? `, ${validRound}` : ""})`;
    }
    case "schedule":
      return `schedule ${effect.kind}(${effect.round})`;
    case "getValue":
      return "getValue()";
    default:
      return `${effect.type}(${effect.id})`;
  }
}
