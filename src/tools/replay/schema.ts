import * as v from "valibot";
import { InputError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { PROTOCOL_NAMES } from "../../consensus/protocols.js";
import { type Locate, parseInput } from "../../input/parse.js";
import * as is from "../../input/values.js";
import type { Schedule, ScheduleMessage } from "./schedule.js";

const node = is.integer(0, LIMITS.simulatedNodes - 1);
const round = is.integer(0, LIMITS.height);
const validRound = is.integer(-1, LIMITS.height);
const valueOrNil = v.nullable(is.text());

const MessageSchema = v.pipe(
  v.strictObject({
    type: is.choice(["proposal", "prevote", "precommit"]),
    from: node,
    round,
    value: valueOrNil,
    validRound: v.optional(validRound),
  }),
  v.rawTransform(({ dataset, addIssue }): ScheduleMessage => {
    const { type, from, round, value, validRound } = dataset.value;
    if (type === "proposal" && value === null) addIssue({ message: "a proposal cannot be nil. Give it a value." });
    if (type !== "proposal" && validRound !== undefined) addIssue({ message: "a vote has no validRound. Remove it." });
    return type === "proposal"
      ? { type, from, round, value: value ?? "", validRound: validRound ?? -1 }
      : { type, from, round, value };
  }),
);

const StepSchema = v.pipe(
  v.strictObject({
    node,
    start: v.optional(
      v.pipe(
        is.boolean(),
        v.transform((start) => start || undefined),
      ),
    ),
    deliver: v.optional(v.array(MessageSchema)),
    timeout: v.optional(
      v.strictObject({ kind: is.choice(["propose", "prevote", "precommit", "waitForValid"]), round }),
    ),
    expect: v.optional(
      v.strictObject({
        round: v.optional(round),
        valid: v.optional(v.strictObject({ round: validRound, value: valueOrNil })),
        decision: v.optional(valueOrNil),
        sent: v.optional(v.array(MessageSchema)),
      }),
    ),
    note: v.optional(is.text()),
  }),
  v.check(
    ({ start, deliver, timeout }) => [start, deliver, timeout].filter(Boolean).length === 1,
    "a step does one thing. Give one of start, deliver and timeout.",
  ),
);

const ENTRIES = {
  name: v.optional(is.text()),
  protocol: v.optional(is.choice(PROTOCOL_NAMES)),
  n: is.integer(1, LIMITS.simulatedNodes),
  f: v.optional(is.integer(0)),
  powers: v.optional(is.integers(1, LIMITS.totalPower)),
  correct: is.integers(0, LIMITS.simulatedNodes - 1),
  proposers: is.integers(0, LIMITS.simulatedNodes - 1),
  values: v.optional(v.record(v.string(), is.text())),
  invalid: v.optional(v.array(is.text())),
  settled: v.optional(is.boolean()),
  steps: v.array(StepSchema),
};

const ScheduleSchema = v.strictObject(ENTRIES);

export const SCHEDULE_KEYS = Object.keys(ENTRIES);

export function parseSchedule(input: unknown, locate: Locate): Schedule {
  const schedule = parseInput(ScheduleSchema, input, locate);
  const { n, powers, correct, proposers, values = {}, steps } = schedule;
  const refuse = (path: string, message: string) => {
    throw new InputError(`${locate(path)}: ${message}`);
  };
  const checkIds = (path: string, ids: readonly (number | string)[]) => {
    const missing = ids.find((id) => !/^\d+$/.test(String(id)) || Number(id) >= n);
    if (missing !== undefined) refuse(path, `there is no node ${JSON.stringify(missing)}. Use ids from 0 to ${n - 1}.`);
  };
  if (powers && powers.length !== n) {
    refuse("powers", `it lists ${powers.length} nodes, but n is ${n}. Give one power for each node.`);
  }
  const correctNodes = new Set(correct);
  if (correctNodes.size < correct.length) refuse("correct", "it names a node twice. Name each once.");
  checkIds("correct", correct);
  checkIds("proposers", proposers);
  checkIds("values", Object.keys(values));
  for (const [index, step] of steps.entries()) {
    if (!correctNodes.has(step.node)) {
      refuse(`steps[${index}].node`, `node ${step.node} runs no core. Add it to correct.`);
    }
    checkIds(`steps[${index}].deliver`, step.deliver?.map(({ from }) => from) ?? []);
  }
  return schedule;
}
