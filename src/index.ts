import { packagePath } from "./base/paths.js";
import type { Controls } from "./coordinator/controls.js";
import type { Result } from "./coordinator/result.js";
import type { Cluster } from "./hosts/threads/api.js";
import type { ScenarioOptions } from "./scenario/options.js";

export type {
  AppBlock,
  AppContext,
  Application,
  CreateApplication,
  Generate,
  GenerateContext,
  Verdict,
} from "./app/application.js";
export { InputError } from "./base/errors.js";
export { classic } from "./consensus/classic.js";
export { fast } from "./consensus/fast.js";
export type { Core, CoreOptions, CoreState, Effect, Input, Protocol, Thresholds } from "./consensus/types.js";
export type { DecidedBlock, Latency, Outcome, Progress, Result, Violation } from "./coordinator/result.js";
export type { KeyPair } from "./crypto/key-pair.js";
export { deriveKeys, signTransaction } from "./crypto/keys.js";
export type { Evidence } from "./harness/evidence.js";
export type { Cluster, ClusterBlock, ClusterEvents, NodeChoice } from "./hosts/threads/api.js";
export type { FaultOptions, ScenarioOptions } from "./scenario/options.js";
export type { Scenario } from "./scenario/scenario.js";
export type { Listening, ListenOptions } from "./server/listen-options.js";
export type { ReplayResult } from "./tools/replay/play.js";
export { type ReplayOptions, replay } from "./tools/replay/replay.js";
export type { Schedule } from "./tools/replay/schedule.js";

export type Options = ScenarioOptions & Controls;

/** Runs a scenario on real threads. Rejects with `InputError` on bad options, and with the error of a thread that dies. */
export async function run(options: Options = {}): Promise<Result> {
  refuseBundledCopy();
  return (await import("./hosts/threads/session.js")).runScenario(...split(options));
}

/** Runs a scenario in virtual time. The same options give the same result, apart from `machine`. */
export async function simulate(options: Options = {}): Promise<Result> {
  refuseBundledCopy();
  return (await import("./hosts/simulator/simulate.js")).simulateScenario(...split(options));
}

/** Starts a cluster that decides what is submitted to it, and resolves once every node is up. */
export async function startCluster(options: Options = {}): Promise<Cluster> {
  refuseBundledCopy();
  return (await import("./hosts/threads/cluster.js")).startClusterOf(...split(options));
}

/** Reads a scenario file, or a ready scenario by name. Paths in it become absolute. */
export async function loadScenario(nameOrPath: string): Promise<ScenarioOptions> {
  refuseBundledCopy();
  return (await import("./scenario/file.js")).readScenario(nameOrPath);
}

/** It comes before any import, since a bundled dependency may fail as it loads, with a message that helps nobody. */
function refuseBundledCopy(): void {
  packagePath();
}

function split(options: Options): [scenario: unknown, controls: Controls] {
  // The schema has the words for anything that is not an object.
  if (typeof options !== "object" || options === null || Array.isArray(options)) return [options, {}];
  const { signal, onProgress, ...scenario } = options;
  return [scenario, { signal, onProgress }];
}
