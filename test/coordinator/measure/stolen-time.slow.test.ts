import { resolve } from "node:path";
import { expect, test } from "vitest";
import { usableCores } from "../../../src/base/hardware.js";
import { CLI, start } from "../../support/cli.js";

test.each([
  { share: 0.2, warnings: [expect.stringContaining("a hypervisor took over 5%")] },
  { share: 0.01, warnings: [] },
])("a run says so if a hypervisor takes much of its time: $share", async ({ share, warnings }) => {
  const env = {
    ...process.env,
    NODE_OPTIONS: `--require ${JSON.stringify(resolve("test/fixtures/stolen-time.cjs"))}`,
    STOLEN_CORES: String(share * usableCores()),
  };
  const { stdout } = await start(process.execPath, [CLI, "run", "--duration", "3s", "--json"], { env }).done;
  const result = JSON.parse(stdout);
  expect(result.outcome).toBe("ok");
  expect(result.warnings.filter((warning) => warning.includes("hypervisor"))).toEqual(warnings);
});
