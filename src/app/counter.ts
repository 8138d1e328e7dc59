import type { AppContext, Application } from "./application.js";

/** Counts transactions without reading them, so that a benchmark measures consensus and not an application. */
export function createCounter({ hash }: AppContext): Application {
  let count = 0;
  let stateHash = hash("0");
  return {
    apply({ txCount }) {
      count += txCount;
      if (txCount > 0) stateHash = hash(String(count));
      return stateHash;
    },
    snapshot: () => Buffer.from(String(count)),
    restore(bytes) {
      const text = Buffer.from(bytes).toString();
      if (!/^\d+$/.test(text)) throw new Error("this is not a snapshot of the counter");
      count = Number(text);
      stateHash = hash(text);
    },
    query: () => count,
  };
}
