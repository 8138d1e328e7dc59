import { execFile } from "node:child_process";
import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const CLI = createRequire(import.meta.url).resolve("@informalsystems/quint/dist/src/cli.js");

/** Runs Quint, and returns what it printed and its traces by name. Rejects if a check fails. */
export async function quint(args, traceName) {
  const directory = await mkdtemp(join(tmpdir(), "fast-tendermint-quint-"));
  try {
    // The default back end is a download.
    const options = ["--backend", "typescript", "--out-itf", join(directory, `${traceName}.json`)];
    const { stdout } = await promisify(execFile)(process.execPath, [CLI, ...args, ...options]).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    const traces = {};
    for (const file of (await readdir(directory)).sort()) {
      traces[file.replace(".json", "")] = JSON.parse(await readFile(join(directory, file), "utf8"), fromItf).states;
    }
    return { stdout, traces };
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

/** The Informal Trace Format wraps whatever JSON lacks. */
function fromItf(_key, value) {
  if (value?.["#bigint"] !== undefined) return Number(value["#bigint"]);
  if (value?.["#map"]) return new Map(value["#map"]);
  return value?.["#set"] ?? value?.["#tup"] ?? value;
}
