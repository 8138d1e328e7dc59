import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { editToml } from "../../../../bench/peer/engines/toml.js";
import { scratchFile } from "../../../support/cli.js";

const TEXT = 'size = 1\n[a]\n# size = 2\nsize = 3\nlist = [\n  "x",\n]\n[a.b]\nsize = 4\n';

test("a setting changes in its own section only, and an added one need not be there", () => {
  const path = scratchFile("config.toml", TEXT);
  editToml(path, { a: { size: 5, list: ["$&"] } }, { "a.b": { on: true }, c: { name: "y" } });
  expect(readFileSync(path, "utf8").replace(/\n+/g, "\n")).toBe(
    'size = 1\n[a]\n# size = 2\nsize = 5\nlist = ["$&"]\n[a.b]\nsize = 4\non = true\n[c]\nname = "y"\n',
  );
});

test("a setting that the release lacks is an error", () => {
  const path = scratchFile("config.toml", TEXT);
  expect(() => editToml(path, { "a.b": { list: [] } })).toThrow("no setting list in [a.b]");
});
