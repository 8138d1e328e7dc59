import { nearest, quote } from "../input/suggest.js";
import type { LatencyTable } from "./regions.js";

/** Each name that is examined costs a pass over the table. */
const MOST_EXAMINED = 10;

/**
 * Warns of regions that seem to be misspelt. A table with a misspelt name still works, since a missing figure is taken
 * from the opposite direction, but the figures under that name go unused. Such a name is only a sender or only a
 * receiver, and its figures are exactly where another region has none.
 */
export function misspeltRegions(table: LatencyTable): string[] {
  if (isHalfTable(table)) return [];
  const senders = new Set([...table].filter(([, row]) => row.size > 0).map(([name]) => name));
  const receivers = new Set<string>();
  for (const row of table.values()) for (const name of row.keys()) receivers.add(name);
  const names = [...table.keys()];
  const oneSided = names.filter((name) => senders.has(name) !== receivers.has(name));

  const warnings: string[] = [];
  const reported = new Set<string>();
  for (const name of oneSided.slice(0, MOST_EXAMINED)) {
    if (reported.has(name)) continue;
    const sends = senders.has(name);
    const overlapping = sends ? sendersSharingAReceiver(table, name) : receiversSharingASender(table, name);
    const candidates = names.filter((other) => !overlapping.has(other));
    // If one row and one column are all that do not match, they are one region, however different their names.
    const counterpart = oneSided.length === 2 ? oneSided.find((other) => senders.has(other) !== sends) : undefined;
    const meant = counterpart ?? nearest(name, candidates);
    if (meant === undefined) continue;
    reported.add(meant);
    const role = sends ? "a sender but never a receiver" : "a receiver but never a sender";
    warnings.push(`${quote(name)} is ${role}. If it is the same region as ${quote(meant)}, spell the two alike.`);
  }
  return warnings;
}

/** Whether the table gives each pair of different regions in one direction, and nothing else. */
function isHalfTable(table: LatencyTable): boolean {
  let figures = 0;
  for (const [from, row] of table) {
    for (const to of row.keys()) if (table.get(to)?.has(from)) return false;
    figures += row.size;
  }
  return figures === (table.size * (table.size - 1)) / 2;
}

function sendersSharingAReceiver(table: LatencyTable, sender: string): Set<string> {
  const own = table.get(sender);
  const sharing = [...table].filter(([, row]) => [...row.keys()].some((to) => own?.has(to)));
  return new Set(sharing.map(([name]) => name));
}

function receiversSharingASender(table: LatencyTable, receiver: string): Set<string> {
  const sharing = new Set<string>();
  for (const row of table.values()) {
    if (row.has(receiver)) for (const to of row.keys()) sharing.add(to);
  }
  return sharing;
}
