import { classic } from "./classic.js";
import { fast } from "./fast.js";

export const PROTOCOLS = { fast, classic } as const;
export type ProtocolName = keyof typeof PROTOCOLS;
export const PROTOCOL_NAMES = Object.keys(PROTOCOLS) as ProtocolName[];
