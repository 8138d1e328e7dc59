/** Three significant digits at least, with thousands marked, whatever the locale. */
export function figure(value: number): string {
  const size = Math.abs(value);
  const digits = Number.isInteger(value) || size >= 100 ? 0 : size >= 10 ? 1 : 2;
  // By hand, because loading Intl would take longer than a short run.
  return value.toFixed(digits).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function duration(ms: number): string {
  return ms >= 1000 ? `${figure(ms / 1000)} s` : `${figure(ms)} ms`;
}

export function bytes(count: number): string {
  return count >= 1e6 ? `${figure(count / 1e6)} MB` : count >= 1e3 ? `${figure(count / 1e3)} kB` : `${figure(count)} B`;
}

export function plural(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Users' text must not move a terminal's cursor or start a line of its own. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, " ");
}
