import type { ProtocolName } from "../../consensus/protocols.js";
import type { Message, TimeoutKind } from "../../consensus/types.js";

/** Values are strings and id(v) = v. `null` is nil. */
export type ScheduleMessage =
  | { type: "proposal"; from: number; round: number; value: string; validRound: number }
  | { type: "prevote" | "precommit"; from: number; round: number; value: string | null };

/** A node after one step. `sent` is what it sent during that step, in order. */
export interface StepState {
  round: number;
  valid: { round: number; value: string | null };
  decision: string | null;
  sent: ScheduleMessage[];
}

/** Has exactly one of `start`, `deliver` and `timeout`. */
export interface ScheduleStep {
  node: number;
  start?: true | undefined;
  deliver?: ScheduleMessage[] | undefined;
  timeout?: { kind: TimeoutKind; round: number } | undefined;
  expect?: { [Key in keyof StepState]?: StepState[Key] | undefined } | undefined;
  note?: string | undefined;
}

/** Drives consensus cores by hand through one height. docs/simulation.md describes the format. */
export interface Schedule {
  name?: string | undefined;
  protocol?: ProtocolName | undefined;
  n: number;
  f?: number | undefined;
  powers?: number[] | undefined;
  correct: number[];
  proposers: number[];
  values?: Record<string, string> | undefined;
  invalid?: string[] | undefined;
  /** Claims that the network has settled by the last step, so that every correct node must have decided. */
  settled?: boolean | undefined;
  steps: ScheduleStep[];
}

export function toCoreMessage(message: ScheduleMessage): Message {
  const { from, round } = message;
  return message.type === "proposal"
    ? { type: "proposal", from, round, id: message.value, validRound: message.validRound }
    : { type: message.type, from, round, id: message.value };
}

export function toScheduleMessage(message: Message): ScheduleMessage {
  const { from, round } = message;
  return message.type === "proposal"
    ? { type: "proposal", from, round, value: message.id, validRound: message.validRound }
    : { type: message.type, from, round, value: message.id };
}

export function describeMessage(message: ScheduleMessage): string {
  const validRound = message.type === "proposal" ? `, ${message.validRound}` : "";
  return `<${message.type.toUpperCase()}, ${message.round}, ${message.value ?? "nil"}${validRound}>`;
}
