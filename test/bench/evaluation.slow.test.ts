import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { node, scratch } from "../support/cli.js";

test("the evaluation writes a page that holds the figures of its own run and of no other", async () => {
  const out = scratch();
  const { code, stderr } = await node("dist/bench/evaluation/main.js", "crashes", "--out", out);
  expect(code, stderr).toBe(0);
  const page = readFileSync(join(out, "evaluation.md"), "utf8");
  expect(page).toContain("| none down | 10 | 6.67 | 1.50 |");
  expect(page.match(/^\| --- /gm)).toHaveLength(1);
  expect(readdirSync(join(out, "plots"))).toEqual(["crashes.svg"]);
});
