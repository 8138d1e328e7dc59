import type { ReplayResult } from "../tools/replay/play.js";
import { describeMessage, type Schedule, type ScheduleStep, type StepState } from "../tools/replay/schedule.js";
import { printable } from "./format.js";

const INITIAL_STATE: StepState = { round: 0, valid: { round: -1, value: null }, decision: null, sent: [] };

/** Describes a replay step by step: what each node was given, and what it did about it. Steps count from 0, as in the file. */
export function describeSteps({ steps }: Schedule, { states, skipped, failures }: ReplayResult): string[] {
  const last = new Map<number, StepState>();
  const width = String(steps.length).length;
  const lines = steps.flatMap((step, index) => {
    const before = last.get(step.node) ?? INITIAL_STATE;
    const after = states[index] ?? INITIAL_STATE;
    last.set(step.node, after);
    const effects = [
      ...skipped.filter((skip) => skip.step === index).map(({ reason }) => `skipped: ${reason}`),
      ...describeChanges(before, after),
      ...failures
        .filter((failure) => failure.step === index)
        .map(
          ({ key, expected, actual }) =>
            `EXPECTED ${key} ${JSON.stringify(expected)}, but it is ${JSON.stringify(actual)}`,
        ),
    ];
    const note = step.note ? ["", `# ${step.note}`] : [];
    return [
      ...note,
      `${String(index).padStart(width)}  node ${step.node} ${describeInput(step)}`,
      ...effects.map((effect) => `${" ".repeat(width)}    -> ${effect}`),
    ];
  });
  return lines.map(printable);
}

export function verdictOf({ ok, decisions, violations, failures }: ReplayResult): string {
  const decided = Object.entries(decisions)
    .map(([node, value]) => `node ${node}: ${value ?? "undecided"}`)
    .join(", ");
  const faults = violations.map(({ invariant, message }) => `${invariant} is broken: ${message}`);
  if (failures.length > 0)
    faults.push(`${failures.length} of the expectations failed, the first at step ${failures[0]?.step}`);
  return [
    `decisions: ${decided}`,
    ...(ok ? ["ok: no disagreement, and every expectation is met"] : faults.map((fault) => `FAILED: ${fault}`)),
  ]
    .map(printable)
    .join("\n");
}

function describeInput({ start, timeout, deliver = [] }: ScheduleStep): string {
  if (start) return "starts";
  if (timeout) return `times out: ${timeout.kind}, round ${timeout.round}`;
  const groups: { message: string; from: number[] }[] = [];
  for (const each of deliver) {
    const message = describeMessage(each);
    if (groups.at(-1)?.message === message) groups.at(-1)?.from.push(each.from);
    else groups.push({ message, from: [each.from] });
  }
  return `receives ${groups.map(({ message, from }) => `${message} from ${from.join(", ")}`).join("; ") || "nothing"}`;
}

function describeChanges(before: StepState, after: StepState): string[] {
  const lines: string[] = [];
  if (after.valid.round !== before.valid.round || after.valid.value !== before.valid.value)
    lines.push(`valid = (${after.valid.round}, ${after.valid.value})`);
  if (after.round !== before.round)
    lines.push(`${after.round > before.round + 1 ? "skips to" : "enters"} round ${after.round}`);
  lines.push(...after.sent.map((message) => `sends ${describeMessage(message)}`));
  if (after.decision !== before.decision) lines.push(`DECIDES ${after.decision}`);
  return lines;
}
