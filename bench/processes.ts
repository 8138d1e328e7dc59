import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { packagePath } from "../src/base/paths.js";
import type { Result } from "../src/coordinator/result.js";

const execute = promisify(execFile);

/** Runs a Node process, and gives its wall time and output. Throws unless it exits with 0. */
export async function timeNode(args: readonly string[]): Promise<{ wallMs: number; stdout: string }> {
  const startMs = performance.now();
  const { stdout } = await execute(process.execPath, args, { maxBuffer: 2 ** 26 });
  return { wallMs: performance.now() - startMs, stdout };
}

/** Runs the command in a fresh process, so that one run's memory does not count towards the next. */
export async function inOwnProcess(...args: string[]): Promise<Result & { wallMs: number }> {
  const { wallMs, stdout } = await timeNode([packagePath("dist", "cli.cjs"), ...args, "--json"]);
  return { ...JSON.parse(stdout), wallMs };
}

/** Measures a process that starts this many empty workers, and ends once all are running. */
export async function emptyWorkers(count: number): Promise<{ wallMs: number; peakRssBytes: number }> {
  const script = `
    const { Worker } = require("node:worker_threads");
    let left = ${count};
    function peakKilobytes() {
      if (process.platform !== "linux") return process.resourceUsage().maxRSS;
      return /VmHWM:\\s*(\\d+)/.exec(require("node:fs").readFileSync("/proc/self/status", "latin1"))[1];
    }
    function done() {
      console.log(1024 * peakKilobytes());
      process.exit();
    }
    const empty = "require('node:worker_threads').parentPort.on('message', () => {}).postMessage(0)";
    for (let i = 0; i < ${count}; i++) new Worker(empty, { eval: true }).on("message", () => --left || done());`;
  const { wallMs, stdout } = await timeNode(["-e", script]);
  return { wallMs, peakRssBytes: Number(stdout) };
}
