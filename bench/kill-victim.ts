/** A process that keeps a cluster busy until it is killed. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { packagePath } from "../src/base/paths.js";

/** A function of `node:fs`, and which of a thread's calls to it. */
export type FileCall = `${string}Sync:${number}`;

export type Moment =
  | { readonly before: FileCall; readonly node?: number }
  /** The node is down meanwhile, and so falls behind. */
  | { readonly afterBlocks: number; readonly without: number }
  | { readonly shareOfStartUp: number }
  /** Counted from the first `submit` that resolves. */
  | { readonly msAfterSubmit: number };

/** What the process had told its user when it died. */
export interface Told {
  readonly blocks: [height: number, id: string][];
  readonly submits: [key: string, height: number][];
  /** Until its first `submit` resolved, if one did. */
  readonly startUpMs: number | undefined;
}

const PATIENCE_MS = 60_000;

const PROGRAM = `
  import { writeSync } from "node:fs";
  const [library, scenario, life] = process.argv.slice(1);
  const { startCluster } = await import(library);
  const cluster = await startCluster(JSON.parse(scenario));
  cluster.on("decided", ({ height, id }) => writeSync(1, "block " + height + " " + id + "\\n"));
  let count = 0;
  for (let lane = 0; lane < 4; lane++) (async () => {
    for (;;) {
      const key = "key-" + life + "-" + count++;
      const { height } = await cluster.submit(key + "=yes");
      writeSync(1, "submit " + key + " " + height + "\\n");
    }
  })();
`;

/** `startUpMs` is how long the last start took. Throws if the process ends by itself, or never comes to the moment. */
export async function runVictim(scenario: object, life: number, moment: Moment, startUpMs: number): Promise<Told> {
  const library = pathToFileURL(packagePath("dist", "src", "index.js")).href;
  const hook = "before" in moment ? ["--require", packagePath("bench", "kill-hook.cjs")] : [];
  const faults = "without" in moment ? [{ at: 0, crash: moment.without }] : [];
  const args = [
    ...hook,
    "--input-type=module",
    "-e",
    PROGRAM,
    library,
    JSON.stringify({ ...scenario, faults }),
    String(life),
  ];
  const child = spawn(process.execPath, args, {
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, ...("before" in moment && { KILL_BEFORE: `${moment.before}:${moment.node ?? ""}` }) },
  });
  const startMs = performance.now();
  const killAfter = (ms: number) => setTimeout(() => child.kill("SIGKILL"), ms);
  const timers = [killAfter(PATIENCE_MS)];
  if ("shareOfStartUp" in moment) timers.push(killAfter(moment.shareOfStartUp * startUpMs));

  let output = "";
  let firstSubmitMs: number | undefined;
  child.stdout.on("data", (data) => {
    output += data;
    if ("afterBlocks" in moment && output.split("block ").length > moment.afterBlocks) child.kill("SIGKILL");
    if (firstSubmitMs !== undefined || !output.includes("submit ")) return;
    firstSubmitMs = performance.now() - startMs;
    if ("msAfterSubmit" in moment) timers.push(killAfter(moment.msAfterSubmit));
  });
  const [code, signal] = await once(child, "close");
  for (const timer of timers) clearTimeout(timer);
  if (signal !== "SIGKILL") throw new Error(`process ${life} ended by itself, with ${signal ?? `code ${code}`}`);
  if (performance.now() - startMs >= PATIENCE_MS)
    throw new Error(`process ${life} did not come to ${JSON.stringify(moment)} in ${PATIENCE_MS} ms`);
  return {
    blocks: [...output.matchAll(/^block (\d+) (\w+)\n/gm)].map(([, height, id = ""]) => [Number(height), id]),
    submits: [...output.matchAll(/^submit (\S+) (\d+)\n/gm)].map(([, key = "", height]) => [key, Number(height)]),
    startUpMs: firstSubmitMs,
  };
}
