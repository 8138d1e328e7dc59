import * as v from "valibot";
import { LIMITS } from "../base/limits.js";
import * as is from "../input/values.js";
import type { Fault, FaultEvent } from "./scenario.js";

const nodeList = () => v.optional(is.integers(0, LIMITS.simulatedNodes - 1));
const eventTime = is.time(0, { slipBelowMs: 10 });
const LINK_ENDS = { from: nodeList(), to: nodeList() };

export const LINK_SCHEMAS = {
  delay: is.time(),
  jitter: is.time(),
  loss: is.probability(),
  duplicate: is.probability(),
  bandwidth: is.bandwidth(),
};

const ACTIONS = {
  crash: nodeList(),
  restart: nodeList(),
  pause: nodeList(),
  partition: v.optional(v.array(is.integers(0, LIMITS.simulatedNodes - 1))),
  cut: v.optional(v.strictObject(LINK_ENDS)),
  network: v.optional(v.strictObject({ ...v.partial(v.object(LINK_SCHEMAS)).entries, ...LINK_ENDS })),
  heal: v.optional(is.boolean()),
  rate: v.optional(is.perSecondOrZero(LIMITS.rate)),
  submit: v.optional(v.string()),
};
const ACTION_NAMES = Object.keys(ACTIONS) as (keyof typeof ACTIONS)[];
const FAULT_ENTRIES = { ...ACTIONS, for: v.optional(eventTime) };

/** An event whose keys have each been checked, though not yet whether they go together. */
type FaultKeys = v.InferOutput<v.ObjectSchema<typeof FAULT_ENTRIES, undefined>>;

/** Says why the keys of an event do not go together, if they do not. */
function conflictIn(fault: FaultKeys): string | undefined {
  const actions = ACTION_NAMES.filter((name) => fault[name] !== undefined);
  if (actions.length !== 1) return `it has ${actions.length} actions. Give exactly one of ${ACTION_NAMES.join(", ")}.`;
  if ((fault.pause === undefined) !== (fault.for === undefined)) {
    return "pause and for go together. Write { pause: 4, for: 500ms }.";
  }
  if (fault.heal === false) return "heal: false does nothing. Write heal: true, or remove the event.";
  if (Buffer.byteLength(fault.submit ?? "") > LIMITS.txBytes)
    return `the transaction is over the limit of ${LIMITS.txBytes} bytes. Split it.`;
  if (fault.partition?.length === 0) return "the partition has no groups. Write it like [[0, 1, 2], [3, 4, 5]].";
  const grouped = fault.partition?.flat() ?? [];
  if (new Set(grouped).size < grouped.length) return "the partition names a node twice. Put each node in one group.";
  if (fault.network && !Object.entries(fault.network).some(([key, set]) => key in LINK_SCHEMAS && set !== undefined)) {
    return `the network event sets nothing. Give one of ${Object.keys(LINK_SCHEMAS).join(", ")}, or use heal.`;
  }
  return undefined;
}

function asOneAction<Input extends FaultKeys, Output>() {
  return v.rawTransform<Input, Output>(({ dataset, addIssue }) => {
    const message = conflictIn(dataset.value);
    if (message) addIssue({ message });
    // Drops the keys that are there but undefined, so that `in` tells the kinds apart.
    return JSON.parse(JSON.stringify(dataset.value));
  });
}

export const FaultSchema = v.pipe(v.strictObject(FAULT_ENTRIES), asOneAction<FaultKeys, Fault>());
export const FaultEventSchema = v.pipe(
  v.strictObject({ at: eventTime, ...FAULT_ENTRIES }),
  asOneAction<FaultKeys & { at: number }, FaultEvent>(),
);
