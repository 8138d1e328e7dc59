#!/usr/bin/env node
import { CommanderError } from "commander";
import { redirectOutput } from "../app/output.js";
import { InputError, isAbort, messageOf } from "../base/errors.js";
import { printable } from "../report/format.js";
import { createIo, EXIT_CODES, ignoreClosedPipes } from "./io.js";
import { createProgram } from "./program.js";

ignoreClosedPipes();

const program = createProgram(async (flags, command) => {
  const io = createIo(flags.json === true);
  redirectOutput((stream, bytes) => {
    io.clearProgress();
    process[flags.json || flags.csv ? "stderr" : stream].write(bytes);
  });
  try {
    process.exitCode = await command(io);
  } catch (error) {
    // Ctrl-C came before the command had any result to print.
    if (!(isAbort(error) && io.signal.aborted)) throw error;
    process.exitCode = EXIT_CODES.interrupted;
  } finally {
    io.clearProgress();
  }
});

program.parseAsync().catch((error: unknown) => {
  const usage = error instanceof CommanderError;
  process.exitCode = exitCodeOf(error);
  // Help and the version have been printed already.
  if (usage && (error.exitCode === 0 || error.code === "commander.help")) return;
  const message = usage ? usageMessage(error.message) : messageOf(error);
  process.stderr.write(`error: ${printable(message)}\n`);
  if (process.exitCode === 1 && error instanceof Error) process.stderr.write(whereThrown(error));
});

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  return error instanceof InputError ? 2 : 1;
}

function usageMessage(message: string): string {
  const [cause = "", suggestion] = message.replace(/^error: /, "").split("\n");
  return `${cause.replace(/\.$/, "")}. ${suggestion?.slice(1, -1) ?? "See --help."}`;
}

/** The stack of the first cause, which for an application's error points into the user's own code. */
function whereThrown(error: Error): string {
  if (error.cause instanceof Error) return whereThrown(error.cause);
  return (error.stack?.match(/^ +at .*\n/gm) ?? []).slice(0, 4).join("");
}
