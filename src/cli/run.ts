import type { Progress } from "../coordinator/result.js";
import { duration, figure, plural } from "../report/format.js";
import { summaryText } from "../report/summary.js";
import { EXIT_CODES, type Flags, type Io, outputPath, toJson } from "./io.js";
import { settingsFrom } from "./settings.js";

export async function runCommand(
  host: "run" | "simulate",
  scenario: string | undefined,
  flags: Flags,
  io: Io,
): Promise<number> {
  const settings = await settingsFrom(scenario, flags);
  const report = outputPath("--report", flags.report);
  const onProgress = ({ elapsedMs, heights, txs }: Progress) => {
    const rates = `${figure((1000 * heights) / elapsedMs)} heights/s, ${figure((1000 * txs) / elapsedMs)} tx/s`;
    io.progress(
      elapsedMs > 0
        ? `${duration(elapsedMs)}${host === "run" ? "" : " simulated"}: ${plural(heights, "height")}, ${rates}`
        : "warming up",
    );
  };
  const start =
    host === "run"
      ? (await import("../hosts/threads/session.js")).runScenario
      : (await import("../hosts/simulator/simulate.js")).simulateScenario;
  const result = await start(settings, { signal: io.signal, onProgress, onStage: io.progress });
  io.print(io.json ? toJson(result) : summaryText(result));
  io.exitOnInterrupt();
  if (report) await (await import("../report/html/write.js")).writeRunReport(report, result);
  return EXIT_CODES[result.outcome];
}
