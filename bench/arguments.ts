import { messageOf } from "../src/base/errors.js";
import { parseInput } from "../src/input/parse.js";
import { suggest } from "../src/input/suggest.js";
import { integer, time } from "../src/input/values.js";

export function refuse(message: string): never {
  console.error(`error: ${message}`);
  process.exit(2);
}

/** Picks the parts that are named on the command line, or all of them if none is named. */
export function chosen<T>(parts: Record<string, T>, names: readonly string[]): [string, T][] {
  const unknown = names.find((name) => !Object.hasOwn(parts, name));
  if (unknown) refuse(`there is no ${unknown}. ${suggest(unknown, Object.keys(parts))}`);
  return Object.entries(parts).filter(([name]) => names.length === 0 || names.includes(name));
}

/** Reads `--repeats`, `--warmup` and `--duration`. */
export function readTiming(flags: Record<string, string | undefined>) {
  try {
    return {
      repeats: parseInput(integer(1, 100), flags.repeats, () => "--repeats"),
      warmupMs: parseInput(time(), flags.warmup, () => "--warmup"),
      durationMs: parseInput(time(100), flags.duration, () => "--duration"),
    };
  } catch (error) {
    return refuse(messageOf(error));
  }
}
