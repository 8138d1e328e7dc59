import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";

interface Outcome {
  readonly text: string;
  readonly failed: boolean;
}

/** Runs a request. The text that it resolves with, or its error, becomes the outcome. */
export type Act = (request: () => Promise<unknown>, meanwhile?: string) => Promise<void>;

/** Gives a way to run requests, and the element that shows how the latest one went. */
export function useAction(): [Act, VNode] {
  const [outcome, setOutcome] = useState<Outcome>({ text: "", failed: false });
  const latest = useRef(0);
  const act: Act = async (request, meanwhile = "") => {
    const serial = ++latest.current;
    setOutcome({ text: meanwhile, failed: false });
    const result = await request().then(
      (text) => ({ text: typeof text === "string" ? text : "", failed: false }),
      (error: unknown) => ({ text: error instanceof Error ? error.message : String(error), failed: true }),
    );
    if (serial === latest.current) setOutcome(result);
  };
  const shown = <output class={outcome.failed ? "outcome failed" : "outcome"}>{outcome.text}</output>;
  return [act, shown];
}
