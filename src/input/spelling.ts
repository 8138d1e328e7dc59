/**
 * Parsing loses how a number was written: `1.10` becomes 1.1, and `1.000` becomes 1. Parsed documents stay plain data,
 * and the spellings that were lost are kept here, for the readers to which they matter.
 */
const spellings = new WeakMap<object, Map<string, string>>();

/** A parsed value, with its text in the file if that is a number. */
export interface Parsed {
  readonly value: unknown;
  readonly written?: string | undefined;
}

/** Adds a value to a list or a map that is being parsed. */
export function addParsed(container: object, key: string | number, { value, written }: Parsed): void {
  if (Array.isArray(container)) container.push(value);
  // A plain assignment to a key named `__proto__` would change the prototype.
  else Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });

  if (written === undefined || written === String(value)) return;
  const known = spellings.get(container) ?? new Map<string, string>();
  spellings.set(container, known.set(String(key), written));
}

/** The text of a number in a parsed document, unless it is just what the number prints as. */
export function spellingOf(container: object, key: string | number): string | undefined {
  return spellings.get(container)?.get(String(key));
}
