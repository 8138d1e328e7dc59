/** Stands in a table where there was nothing to measure. */
export const NO_FIGURE = "-";

/** Shows about three significant digits or more, with commas between thousands, whatever the locale. */
export function figure(value: number): string {
  const size = Math.abs(value);
  const digits = Number.isInteger(value) || size >= 100 ? 0 : size >= 10 ? 1 : 2;
  // The commas are put in by hand, because loading Intl would take longer than a short run.
  return value.toFixed(digits).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function duration(ms: number): string {
  return ms >= 1000 ? `${figure(ms / 1000)} s` : `${figure(ms)} ms`;
}

export function bytes(count: number): string {
  if (count >= 1e6) return `${figure(count / 1e6)} MB`;
  if (count >= 1e3) return `${figure(count / 1e3)} kB`;
  return `${figure(count)} B`;
}

export function plural(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Removes control characters, because users' text must not move a terminal's cursor or start a line of its own. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, " ");
}
