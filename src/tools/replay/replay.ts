import { InputError } from "../../base/errors.js";
import { fastAsPrinted } from "../../consensus/fast.js";
import { PROTOCOLS, type ProtocolName } from "../../consensus/protocols.js";
import type { Protocol } from "../../consensus/types.js";
import { mostFaulty, totalPower } from "../../consensus/validators.js";
import { play, type ReplayResult } from "./play.js";
import type { Schedule } from "./schedule.js";
import { parseSchedule } from "./schema.js";

export interface ReplayOptions {
  /** Runs Algorithm 1 as printed, without the round-skip repair. */
  asPrinted?: boolean | undefined;
}

/** Steps consensus cores through a schedule. Throws `InputError` if it is malformed. */
export function replay(schedule: Schedule, { asPrinted = false }: ReplayOptions = {}): ReplayResult {
  const checked = parseSchedule(schedule, (path) => path || "schedule");
  const protocol = chooseProtocol(checked.protocol ?? "fast", asPrinted);
  const most = mostFaulty(protocol, checked.powers ? totalPower(checked.powers) : checked.n);
  if ((checked.f ?? 0) > most) {
    throw new InputError(
      `f: ${checked.f} is too many, since ${protocol.title} needs n > ${protocol.resilience}f. Use ${most} or less.`,
    );
  }
  return play(checked, protocol);
}

export function chooseProtocol(name: ProtocolName, asPrinted: boolean): Protocol {
  if (!asPrinted) return PROTOCOLS[name];
  if (name === "fast") return fastAsPrinted;
  throw new InputError(`--as-printed undoes a repair to Fast Tendermint, and the protocol is ${name}. Leave it out.`);
}
