import { expect, test } from "vitest";
import { obligationsOf } from "../../spec/proof/obligations.js";
import { loadSpecification } from "../../spec/proof/specification.js";
import { node } from "../support/cli.js";

const prove = (...args) => node("dist/spec/proof/main.js", ...args);
const withVerdict = (status, stdout) =>
  [...stdout.matchAll(new RegExp(`^${status} +(.*)`, "gm"))].map(([, name]) => name);

function nodesIn(name, stdout) {
  return new RegExp(` ${name} = nodes \\{(.*)\\}`).exec(stdout)[1].split(", ");
}

/** The correct nodes that the counter-model's two sets share. */
function correctInBoth(stdout) {
  const [a, b, correct] = ["A", "B", "correct-nodes"].map((name) => nodesIn(name, stdout));
  return { sizes: [a.length, b.length], shared: a.filter((node) => b.includes(node) && correct.includes(node)) };
}

async function refutation(...args) {
  const { code, stdout, stderr } = await prove(...args);
  expect({ code, stderr, unknown: withVerdict("unknown", stdout) }).toEqual({ code: 1, stderr: "", unknown: [] });
  return { stdout, refuted: withVerdict("refuted", stdout) };
}

test("every obligation is proved, the assumptions can hold, and each rule can fire", async () => {
  const { code, stdout, stderr } = await prove();
  expect(withVerdict("proved", stdout)).toEqual(obligationsOf(loadSpecification()).map(({ name }) => name));
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
});

test("with the printed rule, a node skips round 1 without taking its valid value", async () => {
  const { stdout, refuted } = await refutation("--as-printed");
  expect(refuted).toEqual(["OnTimeoutPrecommit keeps the invariant and any decision"]);
  expect(stdout).toContain("next.next-round-holds-valid is false");
  expect(stdout).toContain("It is still in round 0");
  expect(stdout).toContain("after = round 2, step propose, valid (-1, nil)");
});

test("with a valid threshold of 2f, a quorum and a certificate share no correct node", async () => {
  const { stdout, refuted } = await refutation("--mutation", "valid-2f");
  expect(refuted).toEqual(["lemma-1", "certificate-has-a-correct-node"]);
  expect(correctInBoth(stdout)).toEqual({ sizes: [5, 2], shared: [] });
});

test("with a quorum one smaller, a quorum and a certificate share no correct node", async () => {
  const { stdout, refuted } = await refutation("--mutation", "small-quorum");
  expect(refuted).toEqual(["lemma-1", "quorums-share-a-certificate", "quorum-is-a-certificate"]);
  expect(correctInBoth(stdout)).toEqual({ sizes: [4, 3], shared: [] });
});

test("with W = 5f, two quorums share only 2f correct nodes", async () => {
  const { stdout, refuted } = await refutation("--mutation", "w-5f");
  expect(refuted).toEqual(["quorums-share-a-certificate"]);
  expect(correctInBoth(stdout)).toEqual({ sizes: [4, 4], shared: [expect.any(String), expect.any(String)] });
});

test.each([
  [["--as-printd"], "Did you mean --as-printed?"],
  [["--mutation", "none"], "Allowed choices are as-printed, valid-2f, small-quorum, w-5f"],
  [["--seed", "-1"], "Give a whole number"],
])("%j is refused", async (args, advice) => {
  expect(await prove(...args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(advice) });
});
