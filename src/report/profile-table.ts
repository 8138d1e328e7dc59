import { describeHardware } from "../base/hardware.js";
import type { Breakdown } from "../tools/measure/breakdown.js";
import type { ProfileResult } from "../tools/measure/profile.js";
import { describeCaution, FLOOR_MEANING } from "./bench-table.js";
import { duration, figure, NO_FIGURE, percent, plural, printable } from "./format.js";
import { describeScenario } from "./summary.js";
import { type Grid, gridText } from "./table.js";

export function backendGrid({ backends }: ProfileResult): Grid {
  return {
    head: ["back end", "sign µs", "verify µs", "verify a tx in a batch, µs", "SHA-256 of 1 MiB, µs"],
    rows: backends.map(({ backend, signUs, verifyUs, verifyTxUs, hashMiBUs }) => [
      backend,
      ...[signUs, verifyUs, verifyTxUs, hashMiBUs].map(figure),
    ]),
    labels: 1,
  };
}

export function cpuGrid({ breakdown, run }: ProfileResult): Grid {
  const totalMs = breakdown.cpu.reduce((sum, { ms }) => sum + ms, 0);
  return {
    head: ["use", "µs per height", "of all cores"],
    rows: breakdown.cpu.map(({ label, ms }) => [
      label,
      run.heights > 0 ? figure((1000 * ms) / run.heights) : NO_FIGURE,
      percent(ms / (totalMs || 1)),
    ]),
    labels: 1,
  };
}

export function variantGrid({ breakdown, variants, run }: ProfileResult): Grid {
  const row = (label: string, outcome: string, each: Breakdown) => [
    outcome === "ok" ? label : `${label} (${outcome})`,
    figure(each.heightsPerSecond),
    figure(each.txPerSecond),
    each.heightsPerSecond > 0 ? figure(each.verifiesPerHeight) : NO_FIGURE,
    percent(each.signatureShare),
    each.floorShare.toFixed(2),
    figure(each.queuedUsPerFrame),
  ];
  const { verify, poolSize } = run.scenario;
  return {
    head: ["variant", "heights/s", "tx/s", "verifies per height", "signatures' CPU", "of floor", "queued µs"],
    rows: [
      row(`as given: ${verify}${verify === "inline" ? "" : ` of ${poolSize}`}`, run.outcome, breakdown),
      ...variants.map((each) => row(each.label, each.outcome, each.breakdown)),
    ],
    labels: 1,
  };
}

/** The facts of the live run, as labels and values. */
export function liveRows({
  breakdown: live,
  run,
  unavailable,
  cautions,
}: ProfileResult): [label: string, value: string][] {
  const forTxs = live.txVerifiesPerHeight > 0 ? ` (${figure(live.txVerifiesPerHeight)} for transactions)` : "";
  const warmup = run.scenario.warmup > 0 ? `, after a warm-up of ${duration(run.scenario.warmup)}` : "";
  const rows: [string, string][] = [
    ["decided", `${plural(run.heights, "height")} in ${duration(run.elapsedMs)}${warmup}`],
    [
      "floor",
      `${figure(live.floorHeightsPerSecond)} heights/s; reached ${figure(live.heightsPerSecond)}, or ${live.floorShare.toFixed(2)} of it. ${FLOOR_MEANING}`,
    ],
    [
      "signatures",
      `${figure(live.signsPerHeight)} signed, ${figure(live.verifiesPerHeight)} verified${forTxs} per height; ${percent(live.signatureShare)} of the CPU used`,
    ],
    [
      "adds up",
      `${duration(live.signatureMs)} measured, against ${duration(live.expectedSignatureMs)} from count × cost. ${live.discrepancy ?? "Within 20%."}`,
    ],
    [
      "busy",
      live.busy
        .map(
          ({ role, threads, mean, max }) =>
            `${role} ${percent(mean)}${threads > 1 ? ` (busiest ${percent(max)})` : ""}`,
        )
        .join(", "),
    ],
    ["each frame", `${figure(live.queuedUsPerFrame)} µs queued, ${figure(live.verifyingUsPerFrame)} µs verifying`],
    ["batches", `${figure(live.batchesPerHeight)} per height, of ${figure(live.batchSize)} messages`],
  ];
  return [
    ...rows,
    ...cautions.map((caution): [string, string] => ["warning", describeCaution(caution)]),
    ...run.warnings.map((text): [string, string] => ["warning", text]),
    ...[...run.notes, ...unavailable].map((text): [string, string] => ["note", text]),
  ];
}

export function profileText(result: ProfileResult): string {
  const live = liveRows(result).map(([label, value]) => printable(`  ${label.padEnd(11)} ${value}`));
  return [
    `${describeHardware(result.run.machine)}\n`,
    `Cost of one call, with every core busy\n${gridText(backendGrid(result))}\n`,
    `${describeScenario(result.run.scenario, false, result.run.generator)}\n${live.join("\n")}\n`,
    `Where the cores' time went\n${gridText(cpuGrid(result))}\n`,
    `One thing changed, one run each\n${gridText(variantGrid(result))}\n`,
    printable(result.bottleneck),
  ].join("\n");
}
