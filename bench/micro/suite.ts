import benny from "benny";
import { figure } from "../../src/report/format.js";

/** Each case says whether it got the right answer, which also keeps V8 from optimising the work away. */
export type Cases = Record<string, () => boolean | Promise<boolean>>;

export interface Suite {
  readonly cases: Cases;
  close?(): Promise<void> | void;
}

export async function runSuite(name: string, { cases, close }: Suite): Promise<void> {
  const wrong = new Set<string>();
  const added = [];
  for (const [label, task] of Object.entries(cases)) {
    const note = (right: boolean) => void (right || wrong.add(label));
    const first = task();
    note(await first);
    // benny calls a case once to learn its kind, and never settles if one rejects.
    const timed =
      first instanceof Promise
        ? () => async () => note(await (task() as Promise<boolean>).catch(() => false))
        : () => () => note(task() as boolean);
    added.push(benny.add(label, timed, { maxTime: 1 }));
  }
  const { results } = await benny.suite(name, ...added);
  await close?.();
  if (wrong.size > 0) throw new Error(`wrong results in: ${[...wrong].join(", ")}`);
  for (const { name: label, details, margin } of results)
    console.log(`  ${label.padEnd(44)} ${figure(1e6 * details.mean).padStart(8)} µs ±${margin}%`);
}
