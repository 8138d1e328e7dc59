import type { BenchResult } from "../../measure/bench.js";
import type { ProfileResult } from "../../measure/profile.js";
import type { Result } from "../../result.js";

export async function writeRunReport(_path: string, _result: Result): Promise<void> {}
export async function writeBenchReport(_path: string, _result: BenchResult): Promise<void> {}
export async function writeProfileReport(_path: string, _result: ProfileResult): Promise<void> {}
