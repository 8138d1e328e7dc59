// Builds the native back end into build/addon.node, unless it is up to date. It needs only Node and cargo, so it also
// runs in an installed package. It exits with 1 if there is no add-on afterwards.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { fileURLToPath } from "node:url";

const ADDON = "build/addon.node";
/** Holds the fingerprint of what the add-on was built from. */
const STAMP = "build/fingerprint";

function fingerprint() {
  const sources = readdirSync("src").map((file) => `src/${file}`);
  const hash = createHash("sha256").update(`${process.platform}-${process.arch}`);
  for (const file of ["Cargo.toml", "Cargo.lock", ".cargo/config.toml", "build.rs", ...sources.sort()])
    hash.update(file).update(readFileSync(file));
  return hash.digest("hex");
}

/** Returns the library's path, which cargo reports because its settings can move it. */
function compile() {
  if (process.platform === "win32") throw new Error("it does not support Windows");
  const { error, status, stdout } = spawnSync(
    "cargo",
    ["build", "--release", "--locked", "--message-format=json-render-diagnostics"],
    { stdio: ["ignore", "pipe", "inherit"], encoding: "utf8", maxBuffer: 2 ** 26 },
  );
  if (error?.code === "ENOENT") throw new Error("cargo is not on the path");
  if (status !== 0) throw error ?? new Error("cargo failed");
  const messages = stdout.split("\n").flatMap((line) => (line.startsWith("{") ? [JSON.parse(line)] : []));
  return messages.find(({ target }) => target?.kind.includes("cdylib")).filenames[0];
}

function build() {
  const wanted = fingerprint();
  if (existsSync(ADDON) && existsSync(STAMP) && readFileSync(STAMP, "utf8") === wanted) return;
  // An add-on from other sources must not outlive a failed build.
  rmSync("build", { recursive: true, force: true });
  const library = compile();
  mkdirSync("build", { recursive: true });
  // Renamed into place, so that a run that starts meanwhile never loads half a file.
  copyFileSync(library, `${ADDON}.${process.pid}`);
  renameSync(`${ADDON}.${process.pid}`, ADDON);
  writeFileSync(STAMP, wanted);
}

try {
  process.chdir(fileURLToPath(new URL(".", import.meta.url)));
  build();
} catch (error) {
  console.error(`The native back end was not built: ${error.message}. Runs use the next fastest back end.`);
  process.exitCode = 1;
}
