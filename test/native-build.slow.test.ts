import { appendFileSync, chmodSync, cpSync, existsSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { scratch, scratchFile, start } from "./support/cli.js";

/** A copy of the add-on's sources, and a folder that stands for the whole path. */
function setUp() {
  const [folder, path] = [scratch(), scratch()];
  cpSync("native", folder, { recursive: true, filter: (file) => !["target", "build"].includes(basename(file)) });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  return {
    folder,
    addon: join(folder, "build/addon.node"),
    setCargo: (script) => chmodSync(scratchFile("cargo", `#!/bin/sh\n${script}\n`, path), 0o755),
    build: () => start(process.execPath, [join(folder, "build.js")], { env: { PATH: path } }).done,
  };
}

test("without cargo, the build says so in one line", async () => {
  const { build, addon } = setUp();
  expect(await build()).toEqual({
    code: 1,
    stdout: "",
    stderr: "The native back end was not built: cargo is not on the path. Runs use the next fastest back end.\n",
  });
  expect(existsSync(addon)).toBe(false);
});

test("cargo runs only when a source has changed, and a failure leaves no outdated add-on", async () => {
  const { folder, addon, setCargo, build } = setUp();
  const artifact = { target: { kind: ["cdylib"] }, filenames: [scratchFile("library", "built")] };
  setCargo(`echo '${JSON.stringify(artifact)}'`);
  expect([(await build()).code, existsSync(addon)]).toEqual([0, true]);

  setCargo("exit 101");
  expect([(await build()).code, existsSync(addon)]).toEqual([0, true]);
  appendFileSync(join(folder, "src/lib.rs"), "\n");
  expect(await build()).toMatchObject({ code: 1, stderr: expect.stringContaining("cargo failed") });
  expect(existsSync(addon)).toBe(false);
});
