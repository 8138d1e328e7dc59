/** The plotting library is slow to load, so import this module only with `import()`, once a report is asked for. */
import { writeFile } from "node:fs/promises";
import type { Result } from "../../coordinator/result.js";
import type { BenchResult } from "../../tools/measure/bench.js";
import type { ProfileResult } from "../../tools/measure/profile.js";
import { benchPage } from "./bench-page.js";
import { profilePage } from "./profile-page.js";
import { runPage } from "./run-page.js";

export async function writeRunReport(path: string, result: Result): Promise<void> {
  await writeFile(path, runPage(result));
}

export async function writeBenchReport(path: string, result: BenchResult): Promise<void> {
  await writeFile(path, benchPage(result));
}

export async function writeProfileReport(path: string, result: ProfileResult): Promise<void> {
  await writeFile(path, profilePage(result));
}
