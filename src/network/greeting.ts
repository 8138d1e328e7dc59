/** The first record in each direction is JSON that says what the sender runs. No frame is read until it has been compared. */
import { PROTOCOL_NAMES } from "../consensus/protocols.js";

/** It rises whenever the records or the frames change so that two releases would misread each other. */
export const WIRE_VERSION = 1;
export const MOST_GREETING_BYTES = 1024;

export interface Greeting {
  readonly wire: number;
  readonly protocol: string;
  /** A hash, in hex, of all that the validators must agree on. */
  readonly genesis: string;
}

export function encodeGreeting({ wire, protocol, genesis }: Greeting): Buffer {
  return Buffer.from(JSON.stringify({ wire, protocol, genesis }));
}

/** Why a peer that greets like this is refused, if it is. Its own text is repeated only where it has the expected form. */
export function greetingFault(bytes: Buffer, own: Greeting): string | undefined {
  const { wire, protocol, genesis } = parse(bytes);
  if (!Number.isSafeInteger(wire)) return "its greeting cannot be read";
  if (wire !== own.wire) return `it has wire version ${wire}, and this node has ${own.wire}`;
  if (protocol !== own.protocol) {
    const name = PROTOCOL_NAMES.find((known) => known === protocol) ?? "an unknown";
    return `it runs ${name === protocol ? "the " : ""}${name} protocol, and this node runs the ${own.protocol} protocol`;
  }
  return genesis === own.genesis ? undefined : "it has another genesis file";
}

function parse(bytes: Buffer): Partial<Record<keyof Greeting, unknown>> {
  try {
    return JSON.parse(bytes.toString()) ?? {};
  } catch {
    return {};
  }
}
