/** Loads applications written in TypeScript, which Node 20 cannot do. jiti keeps each statement on its own line. */
import { readFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { JitiOptions, TransformOptions, TransformResult } from "jiti";
import { InputError, messageOf } from "../base/errors.js";

/** The JavaScript of an application's TypeScript files, by `keyOf`. */
export type CompiledFiles = Readonly<Record<string, string>>;

/** jiti's own cache is a folder that other users may be able to write to. */
const OPTIONS: JitiOptions = { fsCache: false, interopDefault: true };
/** How jiti writes an import, and a `require`. */
const IMPORTS = /\b(jitiImport|require)\(\s*["']([^"'\n]+)["']/g;

export function isTypeScript(path: string): boolean {
  return /\.[cm]?ts$/.test(path);
}

/** A file is compiled in one way to be imported, and in another to be required. */
function keyOf({ filename, async }: Pick<TransformOptions, "filename" | "async">): string {
  return `${async ? "import" : "require"} ${filename}`;
}

async function loadCompiler(entry: string) {
  const { createJiti } = await import("jiti");
  const jiti = createJiti(entry, OPTIONS);
  const { transform } = jiti.options;
  if (!transform) throw new Error("jiti has no compiler");
  return { createJiti, jiti, transform };
}

/** Compiles a module and the TypeScript files that it imports, without running them, so that no thread has to. */
export async function compileTypeScript(entry: string): Promise<CompiledFiles> {
  const { jiti, transform } = await loadCompiler(entry);
  const compiled: Record<string, string> = {};

  function visit(specifier: string, importer: string, async: boolean): void {
    const url = jiti.esmResolve(specifier, { parentURL: pathToFileURL(importer), try: true });
    if (!url?.startsWith("file:") || !isTypeScript(url)) return;
    // jiti names files with forward slashes on every system.
    const filename = process.platform === "win32" ? fileURLToPath(url).replaceAll("\\", "/") : fileURLToPath(url);
    if (keyOf({ filename, async }) in compiled) return;
    const source = readFileSync(filename, "utf8");
    const code = outputOf(transform({ source, filename, async, ts: true, interopDefault: true }), filename);
    compiled[keyOf({ filename, async })] = code;
    for (const [, call, imported = ""] of code.matchAll(IMPORTS)) visit(imported, filename, call === "jitiImport");
  }
  visit(entry, entry, true);
  return compiled;
}

/** A file that `compiled` lacks, such as one whose name is computed, is compiled on this thread. */
export async function importTypeScript(entry: string, compiled: CompiledFiles): Promise<unknown> {
  const { createJiti, transform } = await loadCompiler(entry);
  return createJiti(entry, {
    ...OPTIONS,
    transform: (file) => ({ code: compiled[keyOf(file)] ?? outputOf(transform(file), file.filename ?? entry) }),
  }).import(entry);
}

function outputOf({ code, error }: TransformResult, filename: string): string {
  if (!error) return code;
  const line = error.loc ? `:${error.loc.line}` : "";
  const [problem = ""] = messageOf(error).split("\n");
  const bare = problem.replace(/^(\/|unknown( file)?): /, "").replace(/\.? ?(\(\d+:\d+\))?$/, "");
  throw new InputError(`app: ${filename}${line} does not compile (${bare}). Mend the module.`);
}
