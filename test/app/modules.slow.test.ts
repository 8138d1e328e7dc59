import { mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { compileTypeScript } from "../../src/app/typescript.js";
import { run, simulate } from "../../src/index.js";
import { cli, node, scratch, scratchFile } from "../support/cli.js";

/** A project with no module type, in which the package is installed. Returns the path of its first file. */
function project(files) {
  const directory = scratch();
  mkdirSync(join(directory, "node_modules"));
  symlinkSync(resolve("."), join(directory, "node_modules/fast-tendermint"));
  scratchFile("package.json", "{}", directory);
  return Object.entries(files).map(([name, text]) => scratchFile(name, text, directory))[0];
}

const TYPESCRIPT = `
import { AppContext, deriveKeys } from "fast-tendermint";
import { Kind } from "./kind.js";
import { Padder } from "./padder";
export default ({ options }: AppContext<{ size: number }>) => ({
  check: (tx: Uint8Array) => tx.length === options.size && deriveKeys !== undefined,
  apply: (): string => Kind[Kind.Second],
});
export const generate = (index: number, { options }) => new Padder(options.size).pad(index);`;
const IMPORTED = {
  "kind.ts": "export enum Kind { First, Second }",
  "padder.ts":
    "export class Padder { constructor(private size: number) {} pad = (n: number) => String(n).padEnd(this.size) }",
};
const TSC_COMMONJS = `"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.generate = void 0;
const library = require("fast-tendermint");
exports.default = () => ({ apply: () => String(library.deriveKeys("a").publicKey) });
exports.generate = (index, { options }) => String(index).padEnd(options.size);`;

test.each([
  ["app.ts", `${TYPESCRIPT}\nawait 0;`],
  ["app.mts", TYPESCRIPT],
  ["app.cts", TYPESCRIPT],
  [
    "app.cts",
    `import k = require("./kind"); export = Object.assign(() => ({ apply: () => k.Kind[0] }), { generate: () => "7 bytes" });`,
  ],
  ["app.js", TSC_COMMONJS],
  ["app.cjs", `module.exports = () => ({ apply: () => "" }); module.exports.generate = () => "7 bytes";`],
])("%s runs under its own load and options (%#)", async (name, source) => {
  const options = { app: project({ [name]: source, ...IMPORTED }), appOptions: { size: 7 }, nodes: 2, heights: 2 };
  for (const result of [await run({ ...options, rate: 100 }), await simulate(options)])
    expect(result).toMatchObject({ outcome: "ok", generator: { meanTxBytes: 7 }, transactions: { refused: 0 } });
});

test.each(["app.ts", "app.mjs"])("a class in %s is refused, with the function to write", async (name) => {
  const app = project({ [name]: "export default class { apply() {} }" });
  await expect(simulate({ app })).rejects.toThrow(/exports a class.* new YourClass\(context\)/);
});

test("every TypeScript file that the application imports is compiled before any thread starts", async () => {
  const compiled = await compileTypeScript(project({ "app.ts": TYPESCRIPT, ...IMPORTED }));
  expect(Object.keys(compiled).map((key) => key.split("/").at(-1))).toEqual(["app.ts", "kind.ts", "padder.ts"]);
});

test.each([
  ["a syntax error", "const = ;", 2],
  ["a throw as it loads", `throw new Error("boom");`, 2],
  ["a throw as it starts", `export const start = () => { throw new Error("boom"); };`, 2],
  ["a throw in apply", `export const start = () => ({ apply() { throw new Error("boom"); } });`, 1],
])("%s is shown at its file and line", async (_, line, exitCode) => {
  const app = project({
    "app.ts": `export { start as default } from "./inner.ts";`,
    "inner.ts": `interface Gone {\n  a: 1;\n}\nenum Grown { A, B }\n${line}\n`,
  });
  const { code, stderr } = await cli("run", "--app", app, "--nodes", "1");
  expect(stderr).toMatch(/inner\.ts:5\b/);
  expect(code).toBe(exitCode);
});

test.each(["esm", "cjs"])("a copy of the library in an %s bundle can sign, and refuses to run", async (format) => {
  const entry = project({
    "main.js": `import * as library from "fast-tendermint";
      console.log(library.signTransaction("", library.deriveKeys("a")).length);
      for (const name of ["run", "simulate", "startCluster", "loadScenario"])
        library[name]().catch((error) => console.log(error.message));`,
  });
  const outfile = entry.replace(".js", format === "esm" ? ".mjs" : ".cjs");
  buildSync({ entryPoints: [entry], outfile, format, bundle: true, platform: "node", logLevel: "silent" });
  const { stdout, stderr } = await node(outfile);
  const refusal = expect.stringMatching(/has been bundled.* --external:fast-tendermint/);
  expect([stderr, ...stdout.trim().split("\n")]).toEqual(["", "96", refusal, refusal, refusal, refusal]);
});
