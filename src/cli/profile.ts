import { accessSync, constants, mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { InputError, messageOf } from "../base/errors.js";
import { profileText } from "../report/profile-table.js";
import { CPU_PROFILE_DIRECTORY, TRACE_FILE } from "../tools/measure/defaults.js";
import { profile } from "../tools/measure/profile.js";
import { EXIT_CODES, type Flags, type Io, outputPath, toJson } from "./io.js";
import { settingsFrom } from "./settings.js";

export async function profileCommand(scenario: string | undefined, flags: Flags, io: Io): Promise<number> {
  const settings = await settingsFrom(scenario, flags);
  if (settings.runtime === "processes")
    throw new InputError("runtime: profile measures the threads of one process. Use run or bench for processes.");
  const report = outputPath("--report", flags.report);
  const traceFile = outputPath("--trace", flags.trace === true ? TRACE_FILE : flags.trace);
  const cpuProfileDir =
    flags.cpuProf === undefined
      ? undefined
      : outputDirectory(flags.cpuProf === true ? CPU_PROFILE_DIRECTORY : String(flags.cpuProf));

  const result = await profile(settings, { cpuProfileDir, traceFile, signal: io.signal, onProgress: io.progress });
  const written = result.interrupted
    ? []
    : [cpuProfileDir && `CPU profiles: ${cpuProfileDir}\n`, traceFile && `Trace: ${traceFile}\n`];
  io.print(io.json ? toJson(result) : written.filter(Boolean).join("") + profileText(result));
  io.exitOnInterrupt();
  if (report) await (await import("../report/html/write.js")).writeProfileReport(report, result);
  const violated = [result.run, ...result.variants].some(({ outcome }) => outcome === "violation");
  return EXIT_CODES[violated ? "violation" : result.interrupted ? "interrupted" : result.run.outcome];
}

function outputDirectory(path: string): string {
  try {
    mkdirSync(path, { recursive: true });
    accessSync(path, constants.W_OK);
  } catch (error) {
    throw new InputError(
      `--cpu-prof: cannot write to ${path} (${messageOf(error)}). Give a directory that is writable.`,
    );
  }
  return resolve(path);
}
