import { expect, test } from "vitest";
import { answerBatch } from "../../../src/server/rpc/json-rpc.js";

test("a batch's calls begin in turn, except that a row of those that overlap begins together", async () => {
  const events = [];
  async function run(_, id) {
    events.push(`+${id}`);
    await null;
    events.push(`-${id}`);
    return id;
  }
  const methods = { submit: { signature: {}, overlaps: true, run }, read: { signature: {}, run } };
  const calls = ["submit", "submit", "read", "read", "submit"].map((method, id) => ({ id, method }));
  for await (const answers of answerBatch(methods, calls))
    events.push(`[${answers.map((text) => JSON.parse(text).result)}]`);
  expect(events.join(" ")).toBe("+0 +1 -0 -1 [0,1] +2 -2 [2] +3 -3 [3] +4 -4 [4]");
});
