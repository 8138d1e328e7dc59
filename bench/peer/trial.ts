import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { packagePath } from "../../src/base/paths.js";
import type { FromSupervisor, ToSupervisor } from "./supervisor.js";

/** A fresh directory, and processes that end with the trial. */
export interface Trial {
  readonly directory: string;
  /** Starts a process that must run until the trial ends. */
  start(command: string, ...args: string[]): void;
}

/** Fails as soon as one of the processes ends. By the time that it settles, they and the directory are gone. */
export async function inTrial<T>(work: (trial: Trial) => Promise<T>): Promise<T> {
  // It is detached so that a signal to the benchmark's process group leaves it to clean up.
  const supervisor = fork(packagePath("dist", "bench", "peer", "supervisor.js"), { detached: true, execArgv: [] });
  const exited = once(supervisor, "exit");
  const failed = new Promise<never>((_, reject) => {
    supervisor.on("message", (message: FromSupervisor) => "failure" in message && reject(new Error(message.failure)));
    supervisor.on("exit", () => reject(new Error("the validators' supervisor ended")));
  });
  try {
    const [{ directory }] = await Promise.race([once(supervisor, "message"), failed]);
    const start = (command: string, ...args: string[]) => supervisor.send({ command, args } satisfies ToSupervisor);
    return await Promise.race([work({ directory, start }), failed]);
  } finally {
    if (supervisor.connected) supervisor.disconnect();
    await exited;
  }
}

/** Runs a short command, and gives its output. */
export async function outputOf(command: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { timeout: 60_000 });
  return stdout.trim();
}
