import { writeFileSync } from "node:fs";
import { InputError } from "../../base/errors.js";
import { usableCores } from "../../base/hardware.js";
import type { Result } from "../../coordinator/result.js";
import { BACKEND_NAMES, whyUnavailable } from "../../crypto/backends.js";
import { openSession, runScenario } from "../../hosts/threads/session.js";
import { resolveScenario } from "../../scenario/resolve.js";
import type { Scenario } from "../../scenario/scenario.js";
import type { Settings } from "../../scenario/schema.js";
import { bottleneckOf, type PoolTrial } from "./bottleneck.js";
import { type Breakdown, breakdownOf } from "./breakdown.js";
import { type Caution, cautionsOf } from "./cautions.js";
import { type Costs, meanCosts, measureCosts, unlessInterrupted } from "./costs.js";
import { MEASURED_RUN } from "./defaults.js";
import { withOtherLoad } from "./other-load.js";
import { inFreshDirectory, withWarmup } from "./run-settings.js";
import { traceJson } from "./trace.js";

export interface ProfileResult {
  schemaVersion: 1;
  interrupted: boolean;
  /** Every back end that loads. */
  backends: Costs[];
  /** A line for each of the others, which says what is missing. */
  unavailable: string[];
  /** The scenario as given. */
  run: Result;
  breakdown: Breakdown;
  /** The scenario with one thing changed. */
  variants: { label: string; outcome: Result["outcome"]; breakdown: Breakdown }[];
  bottleneck: string;
  /** Reasons not to rely on the figures of `run`. */
  cautions: Caution[];
}

export interface ProfileOptions {
  readonly cpuProfileDir?: string | undefined;
  readonly traceFile?: string | undefined;
  readonly signal?: AbortSignal;
  readonly onProgress?: (line: string) => void;
}

export async function profile(
  given: Settings,
  { cpuProfileDir, traceFile, signal, onProgress }: ProfileOptions = {},
): Promise<ProfileResult> {
  const settings = withWarmup(given, MEASURED_RUN.warmup, MEASURED_RUN.duration);
  const { scenario } = await resolveScenario(settings, "run");
  const measure = (step: string, each: Settings) => {
    onProgress?.(step);
    return inFreshDirectory(each, (fresh) => runScenario(fresh, { signal }));
  };

  const backends: Costs[] = [];
  const unavailable: string[] = [];
  for (const name of BACKEND_NAMES) {
    onProgress?.(`timing ${name}`);
    const reason = await whyUnavailable(name);
    if (reason) unavailable.push(reason);
    else backends.push(await measureCosts(name, undefined, signal));
  }
  const inUse = backends.findIndex(({ backend }) => backend === scenario.crypto);
  const before = backends[inUse];
  if (!before) throw new Error(`${scenario.crypto} no longer loads`);
  const { result: run, otherLoad } = await withOtherLoad(() => measure("the scenario", settings));
  // The back end is timed before and after the run, in case the machine's speed drifts.
  const after = await measureCosts(before.backend, undefined, signal).catch(unlessInterrupted);
  const costs = after ? meanCosts(before, after) : before;
  backends[inUse] = costs;

  const variants: ProfileResult["variants"] = [];
  const pools: PoolTrial[] = [];
  for (const [label, change] of variantsOf(scenario)) {
    if (signal?.aborted) break;
    try {
      const result = await measure(label, { ...settings, ...change });
      const { outcome, heightsPerSecond } = result;
      if (outcome !== "interrupted") variants.push({ label, outcome, breakdown: breakdownOf(result, costs) });
      if (outcome === "ok" && change.poolSize) pools.push({ poolSize: change.poolSize, heightsPerSecond });
    } catch (error) {
      // A variant that the scenario does not allow is left out, as when its transactions are too small to sign.
      if (!(error instanceof InputError)) throw error;
    }
  }

  // Recording gets a run of its own, because it slows the threads down.
  if ((cpuProfileDir || traceFile) && !signal?.aborted) {
    onProgress?.("recording");
    const record = async (fresh: Settings) =>
      (await openSession(fresh, "run", { signal, cpuProfileDir, trace: Boolean(traceFile) })).finished;
    const { traces } = await inFreshDirectory(settings, record);
    if (traceFile) writeFileSync(traceFile, traceJson(traces));
  }

  const breakdown = breakdownOf(run, costs);
  return {
    schemaVersion: 1,
    interrupted: signal?.aborted ?? false,
    backends,
    unavailable,
    run,
    breakdown,
    variants,
    bottleneck: bottleneckOf(breakdown, run, pools, otherLoad),
    cautions: cautionsOf(run, otherLoad, breakdown.floorShare),
  };
}

function variantsOf({ verify, poolSize, signedTxs, blockTxs, nodes }: Scenario): [string, Settings][] {
  const cores = usableCores();
  const sizes = [
    ...new Set([1, Math.ceil(cores / 2), cores, 2 * cores].map((size) => Math.min(size, signedTxs ? 256 : nodes))),
  ];
  const variants = sizes
    .filter((size) => verify !== "pool" || size !== poolSize)
    .map((size): [string, Settings] => [`pool of ${size}`, { verify: "pool", poolSize: size }]);
  if (verify !== "inline") variants.unshift(["inline", { verify: "inline" }]);
  variants.push(
    signedTxs
      ? ["votes only", { signedTxs: false }]
      : [`${blockTxs || 100} signed txs`, { signedTxs: true, blockTxs: blockTxs || 100 }],
  );
  return variants;
}
