import { suggest } from "../src/input/suggest.js";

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
