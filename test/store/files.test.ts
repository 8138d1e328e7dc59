import { fsyncSync, openSync, realpathSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { DataDirectory } from "../../src/store/directory.js";
import { scratch } from "../support/cli.js";

vi.mock("node:fs", { spy: true });

test.skipIf(process.platform === "win32")("each new directory's parent is flushed before the manifest appears", () => {
  const root = realpathSync(scratch());
  const events = [];
  vi.mocked(fsyncSync).mockImplementation(() => events.push(vi.mocked(openSync).mock.lastCall[0]));
  vi.mocked(renameSync).mockImplementation(() => events.push("manifest"));
  const path = join(root, "a", "b", "chain");
  const identity = { protocol: "fast", maxFaulty: 0, powers: [1], publicKeys: ["0".repeat(64)], byzantine: [] };
  new DataDirectory(path, identity).close();
  expect(events.slice(0, 4)).toEqual([path, join(root, "a", "b"), join(root, "a"), root]);
  expect(events.slice(-2)).toEqual(["manifest", path]);
});
