import { isDeepStrictEqual } from "node:util";
import type { Breach } from "../../consensus/invariants.js";
import type { Protocol } from "../../consensus/types.js";
import { CoreGroup } from "./core-group.js";
import {
  describeMessage,
  type Schedule,
  type ScheduleStep,
  type StepState,
  toCoreMessage,
  toScheduleMessage,
} from "./schedule.js";

export interface ReplayResult {
  /** True if every expectation held and no invariant broke. */
  ok: boolean;
  /** For each step, its node's state afterwards. */
  states: StepState[];
  /** Each correct node's decision, by node id. */
  decisions: Record<number, string | null>;
  agreement: boolean;
  violations: Breach[];
  /** `step` is an index into `steps`. */
  failures: { step: number; key: string; expected: unknown; actual: unknown }[];
  skipped: { step: number; reason: string }[];
}

/** Runs a well-formed schedule on the given protocol's cores. */
export function play(schedule: Schedule, protocol: Protocol): ReplayResult {
  const cores = new CoreGroup(schedule, protocol);
  const failures: ReplayResult["failures"] = [];
  const skipped: ReplayResult["skipped"] = [];

  const states = schedule.steps.map((step, index) => {
    const { core, sent } = cores.member(step.node);
    const sentBefore = sent.length;
    for (const reason of perform(cores, step)) skipped.push({ step: index, reason });
    const { round, valid } = core.state;
    const state: StepState = {
      round,
      valid: { round: valid.round, value: valid.id },
      decision: core.decision,
      sent: sent.slice(sentBefore).map(toScheduleMessage),
    };
    for (const key of ["round", "valid", "decision", "sent"] as const) {
      const expected = step.expect?.[key];
      if (expected !== undefined && !isDeepStrictEqual(expected, state[key])) {
        failures.push({ step: index, key, expected, actual: state[key] });
      }
    }
    return state;
  });

  const violations = cores.breaches();
  const undecided = schedule.correct.filter((node) => cores.member(node).core.decision === null);
  if (schedule.settled && undecided.length > 0) {
    violations.push({
      invariant: "termination",
      message: `the network settled, yet node ${undecided[0]} is undecided`,
    });
  }
  return {
    ok: failures.length === 0 && violations.length === 0,
    states,
    decisions: Object.fromEntries([...cores.members].map(([node, { core }]) => [node, core.decision])),
    agreement: !violations.some(({ invariant }) => invariant === "agreement"),
    violations,
    failures,
    skipped,
  };
}

/** Returns why any part of the step was skipped. */
function perform(cores: CoreGroup, { node, start, deliver = [], timeout }: ScheduleStep): string[] {
  if (start) cores.start(node);
  if (timeout && !cores.timeout(node, timeout.kind, timeout.round)) {
    return [`the ${timeout.kind} timeout of round ${timeout.round} is not scheduled`];
  }
  return deliver.flatMap((message) =>
    cores.deliver(node, toCoreMessage(message)) ? [] : `node ${message.from} has not sent ${describeMessage(message)}`,
  );
}
