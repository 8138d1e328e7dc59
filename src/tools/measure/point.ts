import { KEYS, type ScenarioKey } from "../../scenario/schema.js";

/** What sets one case of a sweep apart: the swept keys, with their values as they are to be shown. */
export type Point = Readonly<Record<string, string | number | boolean>>;

const UNITS: Readonly<Record<string, string>> = { time: "ms", bytes: "B", "tx/s": "tx/s", rate: "B/s" };

/** The unit in which a swept key's values are shown, or an empty string if they have none. */
export function unitOf(key: string): string {
  return UNITS[KEYS[key as ScenarioKey]?.argument] ?? "";
}

export function describePoint(point: Point): string {
  return Object.entries(point)
    .map(([key, value]) => (key === "case" ? value : `${key} ${value} ${unitOf(key)}`.trim()))
    .join(", ");
}
