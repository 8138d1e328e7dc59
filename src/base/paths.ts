import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// Found through package.json's "imports", so it holds for the source, the compiled files and the bundles alike.
const root = dirname(createRequire(import.meta.url).resolve("#package"));

export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}

/** Workers cannot load TypeScript, so each is built into one file. */
export function workerPath(
  name: "coordinator" | "validator" | "verifier" | "simulator" | "explorer" | "bulk" | "server",
): string {
  return packagePath("dist", "workers", `${name}.cjs`);
}
