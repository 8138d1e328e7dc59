import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { InputError } from "./errors.js";

let root: string | undefined;

/** Throws `InputError` in a copy that a bundler has taken out of the package. */
export function packagePath(...parts: string[]): string {
  root ??= findRoot();
  return join(root, ...parts);
}

/** It is found through package.json's "imports", so it holds for the source, the compiled files and our own bundles. */
function findRoot(): string {
  try {
    const require = createRequire(import.meta.url);
    if (require("#package").name === "fast-tendermint") return dirname(require.resolve("#package"));
  } catch {
    // In a user's bundle there is no such import or, if it is CommonJS, no `import.meta.url`.
  }
  throw new InputError(
    "fast-tendermint has been bundled into another file, and cannot run there, because its threads start from files in its own package. Mark it as external, as with esbuild's --external:fast-tendermint, and install it beside the bundle.",
  );
}

type WorkerName =
  "coordinator" | "validator" | "verifier" | "simulator" | "explorer" | "bulk" | "server" | "node-process" | "peers";

/** Workers cannot load TypeScript, so each is built into one file. */
export function workerPath(name: WorkerName): string {
  return packagePath("dist", "workers", `${name}.cjs`);
}
