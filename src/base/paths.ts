import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { InputError } from "./errors.js";

/** The folder of the running file. The build defines it in our own bundles, and nowhere else. */
declare const BUNDLE_FOLDER: string | undefined;

const WORKERS = join("dist", "workers");

let root: string | undefined;

/** Throws `InputError` in a copy that a bundler has taken out of the package. */
export function packagePath(...parts: string[]): string {
  root ??= rootOfWorker() ?? findRoot();
  return join(root, ...parts);
}

/** A worker only ever starts from its place in the package, so it need not pay for Node's resolver. */
function rootOfWorker(): string | undefined {
  const isWorker = typeof BUNDLE_FOLDER === "string" && BUNDLE_FOLDER.endsWith(WORKERS);
  return isWorker ? join(BUNDLE_FOLDER, "..", "..") : undefined;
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
  return packagePath(WORKERS, `${name}.cjs`);
}
