import type { Strategy } from "../strategy.js";

/** Sends nothing at all. */
export const silent: Strategy = () => ({ send() {} });
