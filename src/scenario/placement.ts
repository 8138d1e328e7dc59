import { InputError } from "../base/errors.js";
import type { Placement } from "../faults/links.js";
import { quote, suggest } from "../input/suggest.js";
import { estimatedLatencies, regionName } from "./regions.js";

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

export async function placeNodes(regions: string, nodes: number, file: string | undefined): Promise<Placement> {
  const table = file ? await (await import("./latency-file.js")).readLatencyFile(file) : estimatedLatencies();
  const source = file ?? "the built-in regions";
  const parts = parseRegions(regions);
  const names = [...new Set(parts.map(({ name }) => name))];
  const unknown = names.find((name) => !table.has(name));
  if (unknown) {
    throw new InputError(
      `regions: ${quote(unknown)} is not in ${source}. ${suggest(unknown, [...table.keys()].slice(0, 50))}`,
    );
  }

  const inOrder = parts.flatMap(({ name, count = 1 }) => Array<number>(count).fill(names.indexOf(name)));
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
