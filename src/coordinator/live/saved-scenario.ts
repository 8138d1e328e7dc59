import { LIMITS } from "../../base/limits.js";
import { isClientEvent } from "../../scenario/faults.js";
import type { FaultEvent, Scenario } from "../../scenario/scenario.js";

/** Time for the last event to show its effect. */
const TAIL_MS = 2000;

export interface History {
  readonly played: readonly FaultEvent[];
  /** How many events came after those, and were not recorded. */
  readonly unrecorded: number;
  readonly elapsedMs: number;
}

/**
 * A standing cluster's settings and history, as a file for `run` and `simulate`. It is JSON, which is also YAML, with
 * one event on each line. Every setting is spelt out, because those commands have other defaults than a cluster has.
 */
export function scenarioFileOf(scenario: Scenario, { played, unrecorded, elapsedMs }: History): string {
  // A replay must not write to the cluster's own directory.
  const { faults, dataDir, heights, duration, warmup, description, ...settings } = scenario;
  const events = played.map((event) => ({ ...event, at: Math.max(0, Math.round(event.at + warmup)) }));
  const lastMs = events.at(-1)?.at ?? 0;
  // Without a client event, `run` would fill every block, where the cluster stood idle.
  if (!events.some(isClientEvent)) events.unshift({ at: 0, rate: 0 });

  const lost = unrecorded > 0 ? ` It ends after ${played.length} events; ${unrecorded} later ones were not kept.` : "";
  const keys = {
    ...settings,
    description: `Saved from the dashboard.${lost}`,
    duration: withUnit(Math.min(Math.max(unrecorded > 0 ? 0 : elapsedMs + warmup, lastMs + TAIL_MS), LIMITS.timeMs)),
  };
  const keyLines = Object.entries(keys).map(([key, value]) => `  "${key}": ${JSON.stringify(value)},\n`);
  const eventLines = events.map(({ at, ...fault }) => `    ${JSON.stringify({ at: withUnit(at), ...fault })}`);
  return `{\n${keyLines.join("")}  "faults": [\n${eventLines.join(",\n")}\n  ]\n}\n`;
}

function withUnit(ms: number): string {
  return `${Math.round(ms)}ms`;
}
