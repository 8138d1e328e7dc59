/**
 * A process that owns one trial's directory and validators. When the benchmark lets go of it, or dies in any way at all,
 * it kills them and removes the directory.
 */
import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface ToSupervisor {
  readonly command: string;
  readonly args: readonly string[];
}

export type FromSupervisor = { readonly directory: string } | { readonly failure: string };

const KEPT_OUTPUT_CHARACTERS = 1000;

const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-peer-"));
const children: ChildProcess[] = [];

/** The callback takes the error of a benchmark that has gone. */
const tell = (message: FromSupervisor) => process.send?.(message, () => {});

function killAll(): void {
  for (const child of children) child.kill("SIGKILL");
}

process.on("message", ({ command, args }: ToSupervisor) => {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  const keep = (text: unknown) => {
    output = `${output}${text}`.slice(-KEPT_OUTPUT_CHARACTERS);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  child.on("error", keep);
  child.on("close", (code, signal) => tell({ failure: `a validator ended with ${signal ?? code}: ${output.trim()}` }));
  children.push(child);
});
process.on("disconnect", killAll);
process.on("SIGTERM", () => process.connected && process.disconnect());
// The process stays until its last child has ended, so nothing writes to the directory after this.
process.on("exit", () => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
tell({ directory });
