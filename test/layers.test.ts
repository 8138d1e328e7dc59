import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { IMPORTS, reachableFrom } from "./support/imports.js";

/** The picture in docs/architecture.md. A folder imports only from itself and from those before it. */
const LAYERS = [
  "base",
  "consensus",
  "crypto",
  "wire",
  "store",
  "app",
  "replica",
  "network",
  "server",
  "faults",
  "input",
  "scenario",
  "harness",
  "coordinator",
  "hosts",
  "tools",
  "report",
  "cli",
  "index.ts",
];

const folderOf = (file) => file.split("/")[0];
const EDGES = [...IMPORTS].flatMap(([file, imports]) => imports.map((imported) => [file, imported]));

test("every file is in a layer, and every import names a file", () => {
  expect(new Set([...IMPORTS.keys()].map(folderOf))).toEqual(new Set(LAYERS));
  expect(EDGES.filter(([, imported]) => !IMPORTS.has(imported))).toEqual([]);
});

test("imports point one way", () => {
  const rank = (file) => LAYERS.indexOf(folderOf(file));
  expect(EDGES.filter(([file, imported]) => rank(imported) > rank(file))).toEqual([]);
});

test("no files import one another in a circle", () => {
  expect([...IMPORTS.keys()].filter((file) => reachableFrom(file).includes(file))).toEqual([]);
});

test("no host imports another, except that a process runs its validator on threads", () => {
  const hostOf = (file) => /^hosts\/(\w+)\//.exec(file)?.[1];
  const crossing = ([file, imported]) => hostOf(file) && hostOf(imported) && hostOf(file) !== hostOf(imported);
  const crossings = EDGES.filter(crossing).map((edge) => edge.map(hostOf).join(" imports "));
  expect(new Set(crossings)).toEqual(new Set(["processes imports threads"]));
});

test("the cores import nothing from outside their folder, not even a package", () => {
  const cores = [...IMPORTS.keys()].filter((file) => folderOf(file) === "consensus");
  expect(cores.filter((file) => /from "(?!\.\/)/.test(readFileSync(`src/${file}`, "utf8")))).toEqual([]);
});

test("a replica is assembled without faults, load or the coordinator", () => {
  const folders = new Set(["replica/assemble.ts", "replica/inbox/inbox.ts"].flatMap(reachableFrom).map(folderOf));
  expect(folders).toEqual(new Set(["base", "consensus", "crypto", "wire", "store", "app", "replica"]));
});
