import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { usableCores } from "../../src/base/hardware.js";
import { scratch } from "../support/cli.js";

vi.mock("node:os", async (original) => ({ ...(await original()), availableParallelism: () => 16 }));

function coresWith(groups, files) {
  const root = scratch();
  const inGroups = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path, text] of [["proc/self/cgroup", groups], ...inGroups]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return usableCores(root);
}

const V1 = "5:cpuset:/other\n4:cpu,cpuacct:/docker/abc\n0::/";
const v1Quota = (folder, quota) => ({ [`${folder}/cpu.cfs_quota_us`]: quota, [`${folder}/cpu.cfs_period_us`]: 100000 });

test.each([
  ["v2, in a container", "0::/", { "cpu.max": "200000 100000" }, 2],
  ["v2, part of a core", "0::/", { "cpu.max": "10000 100000" }, 1],
  ["v2, rounded up", "0::/a", { "a/cpu.max": "250000 100000" }, 3],
  ["v2, set on a parent", "0::/a/b", { "a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000" }, 3],
  ["v2, none", "0::/", { "cpu.max": "max 100000" }, 16],
  ["v2, more than the machine has", "0::/", { "cpu.max": "6400000 100000" }, 16],
  ["v2, unreadable", "0::/", { "cpu.max": "100000 0 x" }, 16],
  ["v1, in a container", V1, v1Quota("cpu", 400000), 4],
  ["v1, on the host", V1, { ...v1Quota("cpu/docker/abc", 200000), ...v1Quota("cpu/other", 100000) }, 2],
  ["v1, none", V1, v1Quota("cpu", -1), 16],
])("a CPU quota: %s", (_, groups, files, cores) => {
  expect(coresWith(groups, files)).toBe(cores);
});

test("without cgroups, every core is usable", () => {
  expect(usableCores(scratch())).toBe(16);
});
