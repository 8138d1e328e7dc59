import { InputError } from "../base/errors.js";
import type { Placement } from "../faults/links.js";
import { quote, suggest } from "../input/suggest.js";
import type { Warn } from "../input/text.js";
import { estimatedLatencies, type LatencyTable, regionName } from "./regions.js";

interface LoadedTable {
  readonly table: LatencyTable;
  readonly warnings: readonly string[];
}

const preloaded = new Map<string, Promise<LoadedTable>>();

async function loadTable(file: string): Promise<LoadedTable> {
  const warnings: string[] = [];
  const { readLatencyFile } = await import("./latency-file.js");
  return { table: await readLatencyFile(file, (message) => warnings.push(message)), warnings };
}

/**
 * Reads a latency file now, and keeps it for every later run of this process. A command does this with its other
 * input, so that all the runs of a sweep see the same figures, even from a pipe. An error is thrown only when a run
 * needs the table, since a flag may yet override it.
 */
export async function preloadLatencyFile(file: string, warn: Warn): Promise<void> {
  if (preloaded.has(file)) return;
  const loading = loadTable(file);
  preloaded.set(file, loading);
  const loaded = await loading.catch(() => undefined);
  for (const warning of loaded?.warnings ?? []) warn(warning);
}

function parseRegions(regions: string): { name: string; count: number | undefined }[] {
  return regions.split(",").map((part) => {
    const [name = "", count] = part.split(":");
    return { name: regionName(name), count: count === undefined ? undefined : Number(count) };
  });
}

/**
 * Counts the nodes that `regions` places. If no region has a count, any number of nodes are dealt out in turn, and this
 * returns `undefined`. Otherwise a region without a count has one node.
 */
export function nodesIn(regions: string): number | undefined {
  const parts = parseRegions(regions);
  return parts.some(({ count }) => count) ? parts.reduce((sum, { count = 1 }) => sum + count, 0) : undefined;
}

export async function placeNodes(
  regions: string,
  nodes: number,
  file: string | undefined,
  warn: Warn,
): Promise<Placement> {
  const { table, warnings } = file
    ? await (preloaded.get(file) ?? loadTable(file))
    : { table: estimatedLatencies(), warnings: [] };
  for (const warning of warnings) warn(warning);
  const source = file ?? "the built-in regions";
  const parts = parseRegions(regions);
  const names = [...new Set(parts.map(({ name }) => name))];
  const unknown = names.find((name) => !table.has(name));
  if (unknown) {
    throw new InputError(
      `regions: ${quote(unknown)} is not in ${source}. ${suggest(unknown, [...table.keys()].slice(0, 50))}`,
    );
  }

  const indexOf = new Map(names.map((name, index) => [name, index]));
  const inOrder = parts.flatMap(({ name, count = 1 }) => Array<number>(count).fill(indexOf.get(name) ?? 0));
  const roundTripMs = (from: string, to: string) => {
    // A missing figure is taken from the opposite direction, and within one region it is 0.
    const ms = table.get(from)?.get(to) ?? table.get(to)?.get(from) ?? (from === to ? 0 : undefined);
    if (ms === undefined) {
      throw new InputError(`${source} has no figure between ${quote(from)} and ${quote(to)}. Add one.`);
    }
    return ms;
  };
  return {
    regionOf: Array.from({ length: nodes }, (_, node) => inOrder[node % inOrder.length] ?? 0),
    delayMs: names.map((from) => names.map((to) => roundTripMs(from, to) / 2)),
  };
}
