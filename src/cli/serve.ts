import { once } from "node:events";
import { InputError } from "../base/errors.js";
import type { Cluster } from "../hosts/threads/api.js";
import { startServedCluster } from "../hosts/threads/cluster.js";
import { parseListenOptions } from "../hosts/threads/listen.js";
import { summaryText } from "../report/summary.js";
import { type Listening, resolveListenOptions } from "../server/listen-options.js";
import { EXIT_CODES, type Flags, type Io } from "./io.js";
import { settingsFrom } from "./settings.js";

const FLAG_NAMES: Record<string, string> = { allowOrigins: "allow-origin", allowHosts: "allow-host" };

export async function serveCommand(scenario: string | undefined, flags: Flags, io: Io): Promise<number> {
  const settings = await settingsFrom(scenario, flags);
  const { port, listen, allowOrigin, allowHost, txIndex } = flags;
  const { token = process.env.FAST_TENDERMINT_TOKEN || undefined } = flags;
  const options = parseListenOptions(
    { port, listen, allowOrigins: allowOrigin, allowHosts: allowHost, token, txIndex },
    (path) => path.replace(/^(\w+).*/, (_, key) => `--${FLAG_NAMES[key] ?? key}`),
  );
  // Checked now, so that a slip costs no start and leaves no directory.
  resolveListenOptions(options, 1);
  // Until the cluster is up, Ctrl-C interrupts it. After that, it is the usual way to stop, and no failure.
  const starting = new AbortController();
  const { signal } = io;
  const interruptStart = () => starting.abort();
  signal.addEventListener("abort", interruptStart);
  const { cluster, ended } = await startServedCluster(settings, {
    signal: starting.signal,
    onStage: io.progress,
    savesMemory: true,
  });
  signal.removeEventListener("abort", interruptStart);
  cluster.on("warning", io.warn);
  try {
    const listening = await cluster.listen(options);
    io.print(io.json ? JSON.stringify(listening) : readyText(cluster, listening));
    if (!signal.aborted) await Promise.race([once(signal, "abort"), ended]);
  } catch (error) {
    // Otherwise the cluster has ended before it could listen, and says why below.
    if (error instanceof InputError) throw error;
  } finally {
    await cluster.stop();
  }
  const result = await ended;
  if (!io.json) io.print(summaryText(result));
  else if (result.reason) io.warn(result.reason);
  return EXIT_CODES[result.outcome];
}

function readyText({ scenario }: Cluster, { rpc, dashboard }: Listening): string {
  const rows = [...rpc.map((url, node) => [`node ${node}`, url]), ["dashboard", dashboard]];
  return [
    ...rows.map(([name = "", url]) => `${name.padEnd(10)} ${url}`),
    "",
    scenario.dataDir ? `The chain is kept in ${scenario.dataDir}.` : "The chain is temporary; --data-dir keeps it.",
    "Ctrl-C stops the cluster.",
  ].join("\n");
}
