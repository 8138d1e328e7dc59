import type { ClusterFinished } from "../../hosts/threads/coordinator-messages.js";

/** Writes Chrome's JSON trace event format, which Perfetto opens. Times are microseconds from the first span. */
export function traceJson(threads: ClusterFinished["traces"]): string {
  const originMs = threads.reduce(
    (first, { spans }) => spans.reduce((least, span) => Math.min(least, span[1]), first),
    Infinity,
  );
  const microseconds = (ms: number) => Math.round(ms * 1e6) / 1e3;
  const traceEvents = threads.flatMap(({ usage, spans }, index) => {
    const thread = { pid: 1, tid: index + 1 };
    return [
      { ...thread, ph: "M", name: "thread_name", args: { name: `${usage.role} ${usage.index}` } },
      ...spans
        // A span is recorded when it ends, and viewers want the outer one first.
        .toSorted((a, b) => a[1] - b[1] || b[2] - a[2])
        .map(([name, startMs, lengthMs]) => ({
          ...thread,
          ph: "X",
          name,
          ts: microseconds(startMs - originMs),
          dur: microseconds(lengthMs),
        })),
    ];
  });
  return JSON.stringify({ displayTimeUnit: "ms", traceEvents });
}
