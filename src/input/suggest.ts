import { distance } from "fastest-levenshtein";

/** Letter case and word separators do not matter in a name: `blockTxs`, `block-txs` and `Block Txs` are one. */
export function fold(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_-]/g, "");
}

/** Finds the known name that differs from the given one in letter case and word separators at most. */
export function matchName<Name extends string>(given: string, known: readonly Name[]): Name | undefined {
  const exact = known.find((name) => name === given);
  if (exact !== undefined) return exact;
  const folded = fold(given);
  return known.find((name) => fold(name) === folded);
}

export function nearest(name: string, known: readonly string[]): string | undefined {
  const given = fold(name).slice(0, 64);
  let best: { name: string; edits: number } | undefined;
  for (const candidate of known) {
    const edits = distance(given, fold(candidate.slice(0, 256)));
    if (edits < (best?.edits ?? Math.max(2, given.length / 3) + 1)) best = { name: candidate, edits };
  }
  return best?.name;
}

/** Tells the user what to write in place of an unknown name. */
export function suggest(name: string, known: readonly string[]): string {
  const close = nearest(name, known);
  return close ? `Did you mean ${close}?` : `Use one of: ${known.join(", ")}.`;
}

/** Shows a user's value on one short line, for an error message. */
export function quote(value: unknown): string {
  if (typeof value === "function") return "a function";
  let text: string;
  try {
    text = typeof value === "string" || typeof value === "object" ? JSON.stringify(value) : String(value);
  } catch {
    text = "that value";
  }
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}
