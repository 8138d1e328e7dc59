import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

// The bundles are CommonJS, and load ES modules with `require`. Node 21 and 22.0 to 22.11 cannot do that.
test("engines admits only the versions of Node that can require an ES module", () => {
  const { engines } = JSON.parse(readFileSync("package.json", "utf8"));
  expect(engines.node.split(" || ")).toEqual(["^20.19.0", ">=22.12.0"]);
});
