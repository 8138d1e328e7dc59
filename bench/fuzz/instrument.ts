import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { createInstrumenter } from "istanbul-lib-instrument";
import { packagePath } from "../../src/base/paths.js";
import type { CreateTarget, Target } from "./target.js";

/** Our own built code, and the library that reads bytes for it. */
const COUNTED = /[\\/](dist[\\/]src|msgpackr)[\\/].*\.c?js$/;

/** A change to one built file under `dist/src/`, by which a test shows that the fuzzer finds a fault. */
export interface PlantedFault {
  readonly file: string;
  readonly from: string;
  readonly to: string;
}

interface FileCounts {
  readonly s: Record<number, number>;
  readonly b: Record<number, number[]>;
}

/** How often each statement and branch has run. */
export class Counters {
  private readonly rows: { counts: Record<number, number>; length: number }[];

  constructor(files: readonly FileCounts[]) {
    const rows = files.flatMap(({ s, b }) => [s, ...Object.values(b)]);
    this.rows = rows.map((counts) => ({ counts, length: Object.keys(counts).length }));
  }

  /** Visits those that have run since the last call, and sets them back to zero. */
  drain(visit?: (counter: number, count: number) => void): void {
    let first = 0;
    for (const { counts, length } of this.rows) {
      for (let index = 0; index < length; index++) {
        const count = counts[index];
        if (!count) continue;
        visit?.(first + index, count);
        counts[index] = 0;
      }
      first += length;
    }
  }
}

/** Loads a private copy of a target and all that it imports, with Istanbul's counters in it. */
export async function loadInstrumented(
  name: string,
  directory: string,
  planted: readonly PlantedFault[],
): Promise<{ target: Target; counters: Counters }> {
  const coverageVariable = `coverage of ${directory}`;
  const instrumenter = createInstrumenter({ coverageVariable, esModules: true });
  const unplanted = new Set(planted);
  const instrument = ({ path }: { path: string }) => {
    let code = readFileSync(path, "utf8");
    for (const fault of planted) {
      if (path !== packagePath("dist", "src", fault.file) || !code.includes(fault.from)) continue;
      code = code.replace(fault.from, fault.to);
      unplanted.delete(fault);
    }
    return { contents: instrumenter.instrumentSync(code, path) };
  };
  const outfile = join(directory, "target.cjs");
  await build({
    entryPoints: [packagePath("dist", "bench", "fuzz", "targets", `${name}.js`)],
    outfile,
    bundle: true,
    platform: "node",
    // The copy finds the package's files and add-ons from where the original is.
    define: { "import.meta.url": JSON.stringify(import.meta.url) },
    plugins: [{ name: "count", setup: (bundler) => bundler.onLoad({ filter: COUNTED }, instrument) }],
    logLevel: "error",
  });
  for (const { file, from } of unplanted) throw new Error(`cannot plant a fault: ${file} does not have "${from}"`);

  const createTarget: CreateTarget = createRequire(import.meta.url)(outfile).default;
  const files: Record<string, FileCounts> = Reflect.get(globalThis, coverageVariable);
  Reflect.deleteProperty(globalThis, coverageVariable);
  return { target: createTarget(directory), counters: new Counters(Object.values(files)) };
}
