import { describe, expect, test } from "vitest";
import { run } from "../../../src/index.js";
import { BACKENDS } from "../../support/backends.js";
import { expectChain, PATIENT } from "../../support/chain.js";

describe.each(["pool", "inline", "shared"])("verify: %s", (verify) => {
  test.each(BACKENDS)("runs with %s, and checks each signed transaction", async (crypto) => {
    const result = await run({ ...PATIENT, verify, crypto, poolSize: 2, heights: 3, blockTxs: 2, signedTxs: true });
    expectChain(result, 3);
    expect(result.scenario.crypto).toBe(crypto);
    expect(result.txSignatures.verified).toBe(verify === "shared" ? 6 : 36);
    expect(result.notes.some((note) => note.startsWith("Shared"))).toBe(verify === "shared");
  });
});
