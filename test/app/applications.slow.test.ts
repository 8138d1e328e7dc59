import { describe, expect, test } from "vitest";
import { run, simulate } from "../../src/index.js";
import { appWith, NEVER } from "../support/apps.js";

describe.each([
  ["run", run],
  ["simulate", simulate],
])("%s", (_, start) => {
  const attempt = (methods, rest) =>
    start({ app: appWith(methods), heights: 4, blockTxs: 2, stallTimeout: "60s", ...rest });

  test.each([
    [
      "throws in apply",
      `apply({ height }) { if (here(height)) throw new Error("boom"); return "same"; }`,
      "apply at height 2: boom",
    ],
    [
      "returns no state hash",
      `apply: ({ height }) => (here(height) ? undefined : "same")`,
      "apply at height 2: it must return a state hash",
    ],
    [
      "never answers apply",
      `apply: ({ height }) => (here(height) ? ${NEVER} : "same")`,
      "apply at height 2: no answer in 1000 ms",
    ],
    [
      "loops after an await",
      'async apply({ height }) { await 0; while (here(height)); return "same"; }',
      "apply at height 2: no answer in 1000 ms",
    ],
    [
      "loops in validate",
      "validate({ height }) { while (here(height)); }",
      "validate at height 2: no answer in 1000 ms",
    ],
  ])("an application that %s ends the run, named by node and height", async (_, methods, message) => {
    await expect(attempt(methods, { appTimeout: 1000 })).rejects.toThrow(`node 2's application failed in ${message}`);
  });
});
