const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const TIME_KEYS = ["delay", "jitter", "for"];

export function figure(value: number): string {
  return (value >= 100 ? WHOLE : SHORT).format(value);
}

export function compact(value: number): string {
  return COMPACT.format(value);
}

export function duration(ms: number): string {
  return ms >= 1000 ? `${figure(ms / 1000)} s` : `${figure(ms)} ms`;
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;
}

/** Minutes and seconds, as in `2:05`. */
export function clockTime(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** Writes an event much as a scenario file in YAML would, as in `crash: [0, 1]`. */
export function eventText(event: object): string {
  return Object.entries(event)
    .filter(([key]) => key !== "at")
    .map(([key, value]) => `${key}: ${valueText(value)}${TIME_KEYS.includes(key) ? "ms" : ""}`)
    .join(", ");
}

function valueText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  return typeof value === "object" && value !== null ? `{ ${eventText(value)} }` : JSON.stringify(value);
}
