import { readdirSync, readFileSync } from "node:fs";
import { satisfies } from "semver";
import { expect, test } from "vitest";

// The bundles are CommonJS, and load ES modules with `require`. Node 21 and 22.0 to 22.11 cannot do that.
test("engines admits only the versions of Node that can require an ES module", () => {
  const { engines } = JSON.parse(readFileSync("package.json", "utf8"));
  expect(engines.node.split(" || ")).toEqual(["^20.19.0", ">=22.12.0"]);
});

test("libp2p is in one bundle, which only a process with peers loads", () => {
  const bundles = ["cli.cjs", ...readdirSync("dist/workers").map((file) => `workers/${file}`)];
  const holdsLibp2p = (file) => readFileSync(`dist/${file}`, "utf8").includes("node_modules/libp2p/");
  expect(bundles.filter(holdsLibp2p)).toEqual(["workers/peers.cjs"]);
});

test("every package that npm ci installs accepts Node 20.19, so that it prints no engine warning", () => {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
  const tooNew = Object.keys(packages).filter((path) => !satisfies("20.19.0", packages[path].engines?.node ?? "*"));
  expect(tooNew).toEqual([]);
});
