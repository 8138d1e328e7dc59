import { existsSync, statSync } from "node:fs";
import { BUILT_IN_APPS } from "../app/modules.js";
import { type CompiledFiles, compileTypeScript, isTypeScript } from "../app/typescript.js";
import { InputError } from "../base/errors.js";
import { usableCores } from "../base/hardware.js";
import { LIMITS } from "../base/limits.js";
import { PROTOCOLS } from "../consensus/protocols.js";
import { mostFaulty, powerOf, totalPower } from "../consensus/validators.js";
import { chooseBackend } from "../crypto/backends.js";
import type { Placement } from "../faults/links.js";
import { parseInput } from "../input/parse.js";
import { HEADER_BYTES, TX_OVERHEAD_BYTES } from "../wire/block.js";
import { DEFAULTS } from "./defaults.js";
import { admitFault, checkTxSize, schedulesClient } from "./faults.js";
import { withAbsolutePaths } from "./file.js";
import { nodesIn, placeNodes } from "./placement.js";
import type { Scenario } from "./scenario.js";
import { ScenarioSchema, type Settings } from "./schema.js";
import { deriveTimeouts } from "./timeouts.js";

/** `run` and `simulate` make their own load; a `cluster` takes what its user submits. */
export type Purpose = "run" | "simulate" | "cluster";

export interface Resolved {
  readonly scenario: Scenario;
  readonly placement: Placement | undefined;
  /** Present if the application is written in TypeScript. */
  readonly compiledApp?: CompiledFiles | undefined;
  /** Doubts about the files that the scenario names. They belong in the result. */
  readonly warnings?: readonly string[];
}

/** Checks options as a whole and fills in the defaults. Throws `InputError`, and starts nothing. */
export async function resolveScenario(options: unknown, purpose: Purpose): Promise<Resolved> {
  const given = withAbsolutePaths(
    parseInput(ScenarioSchema, options, (path) => path || "options"),
    process.cwd(),
  );
  const committee = resolveCommittee(given, purpose);
  const simulated = purpose === "simulate";
  const needsBackend = !simulated || given.signatures === "real";
  const txSize = given.txSize ?? DEFAULTS.txSize;
  const blockRoom = Math.floor((LIMITS.blockBytes - HEADER_BYTES) / (txSize + TX_OVERHEAD_BYTES));

  const basis = withoutUndefined({
    name: given.name,
    description: given.description,
    ...committee,
    pipeline: given.pipeline ?? false,
    earlyTimeouts: given.earlyTimeouts ?? purpose === "cluster",
    emptyBlocks: given.emptyBlocks,
    runtime: given.runtime ?? DEFAULTS.runtime,
    heights: given.heights,
    duration: given.duration ?? (given.heights || purpose === "cluster" ? undefined : DEFAULTS.duration),
    warmup: given.warmup ?? DEFAULTS.warmup,
    seed: given.seed ?? DEFAULTS.seed,
    crypto: needsBackend ? await chooseBackend(given.crypto ?? DEFAULTS.crypto) : (given.crypto ?? DEFAULTS.crypto),
    verify: given.verify ?? DEFAULTS.verify,
    poolSize: given.poolSize ?? (simulated ? undefined : defaultPoolSize(committee.nodes, given)),
    blockTxs: given.blockTxs ?? (purpose === "cluster" ? Math.min(10_000, blockRoom) : DEFAULTS.blockTxs),
    txSize,
    rate: given.rate,
    signedTxs: given.signedTxs ?? false,
    mempoolSize: given.mempoolSize ?? DEFAULTS.mempoolSize,
    txTimeout: given.txTimeout ?? DEFAULTS.txTimeout,
    delay: given.delay ?? 0,
    jitter: given.jitter ?? 0,
    loss: given.loss ?? 0,
    duplicate: given.duplicate ?? 0,
    bandwidth: given.bandwidth,
    latencyMatrix: given.latencyMatrix,
    regions: given.regions,
    byzantine: given.byzantine ?? {},
    allowUnsafe: given.allowUnsafe ?? false,
    faults: (given.faults ?? []).toSorted((a, b) => a.at - b.at),
    app: given.app ?? (purpose === "cluster" ? "kv" : DEFAULTS.app),
    appOptions: given.appOptions,
    appTimeout: given.appTimeout ?? DEFAULTS.appTimeout,
    dataDir: given.dataDir,
    snapshotEvery: given.snapshotEvery,
    retainBlocks: given.retainBlocks,
    signatures: given.signatures ?? (simulated ? DEFAULTS.signatures : undefined),
    signCost: given.signCost,
    verifyCost: given.verifyCost,
  });

  if (basis.warmup > 0 && basis.heights)
    refuse("warmup and heights do not go together: the warm-up would use the heights up. Use duration.");
  if (basis.latencyMatrix && !basis.regions)
    refuse("latencyMatrix is set, but no node is placed in it. Add --regions, such as us-east-1:4,eu-west-1:2.");
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const placement = basis.regions ? await placeNodes(basis.regions, basis.nodes, basis.latencyMatrix, warn) : undefined;
  const scenario: Scenario = { ...basis, ...deriveTimeouts(basis, given, placement) };
  checkLoad(scenario, purpose, blockRoom);
  checkByzantine(scenario, purpose);
  if (!simulated && scenario.runtime === "processes" && scenario.verify === "shared")
    refuse("verify: separate processes cannot share their checks. Use pool or inline, or runtime threads.");
  const down = new Set<number>();
  const indexAsGiven = new Map(given.faults?.map((fault, index) => [fault, index]));
  for (const fault of scenario.faults) admitFault(fault, scenario.nodes, down, `faults[${indexAsGiven.get(fault)}]`);
  if (!BUILT_IN_APPS.has(scenario.app)) checkAppFile(scenario.app);
  if (BUILT_IN_APPS.has(scenario.app) && scenario.appOptions !== undefined)
    warn(`appOptions has no effect on the ${scenario.app} application. Name your own with --app`);
  const compiledApp = isTypeScript(scenario.app) ? await compileTypeScript(scenario.app) : undefined;
  return { scenario, placement, compiledApp, warnings };
}

function checkAppFile(path: string): void {
  if (!existsSync(path)) refuse(`app: there is no file ${path}. Give counter, kv or the path of a module.`);
  if (statSync(path).isDirectory()) refuse(`app: ${path} is a directory. Give the path of the module in it.`);
}

/** A thread for each core, since verifying is most of the work. A node's votes go to one thread; its transactions, to all. */
function defaultPoolSize(nodes: number, { signedTxs, runtime }: Settings): number {
  const nodesInProcess = runtime === "processes" ? 1 : nodes;
  return Math.min(usableCores(), signedTxs ? 256 : nodesInProcess);
}

function resolveCommittee(
  given: Settings,
  purpose: Purpose,
): Pick<Scenario, "protocol" | "nodes" | "powers" | "maxFaulty"> {
  const protocol = given.protocol ?? DEFAULTS.protocol;
  const placed = given.regions ? nodesIn(given.regions) : undefined;
  const nodes = given.nodes ?? given.powers?.length ?? placed ?? DEFAULTS.nodes;
  const powers = given.powers ?? Array<number>(nodes).fill(1);
  const [most, mend] =
    purpose === "simulate" ? [LIMITS.simulatedNodes, "Use fewer."] : [LIMITS.threadNodes, "Use fewer, or simulate."];
  if (nodes > most) refuse(`${nodes} nodes are over the limit of ${most}. ${mend}`);
  if (powers.length !== nodes)
    refuse(`powers lists ${powers.length} nodes, but nodes is ${nodes}. Give one power for each node.`);
  if (placed && placed !== nodes)
    refuse(`regions places ${placed} nodes, but there are ${nodes}. Make the counts add up, or leave them out.`);

  const total = totalPower(powers);
  if (total > LIMITS.totalPower)
    refuse(`powers add up to ${total}, over the limit of ${LIMITS.totalPower}. Scale them down.`);
  const possible = mostFaulty(PROTOCOLS[protocol], total);
  const maxFaulty = given.maxFaulty ?? possible;
  if (maxFaulty > possible) refuse(tooFew({ protocol, nodes, powers }, maxFaulty));
  return { protocol, nodes, powers, maxFaulty };
}

function tooFew(
  { protocol, nodes, powers }: Pick<Scenario, "protocol" | "nodes" | "powers">,
  faulty: number,
  otherwise = "",
): string {
  const { title, resilience } = PROTOCOLS[protocol];
  const [total, needs] = [totalPower(powers), `${title} needs n > ${resilience}f`];
  if (total !== nodes)
    return `a total power of ${total} cannot tolerate a faulty power of ${faulty}: ${needs}. Use a total of ${resilience * faulty + 1} or more${otherwise}.`;
  return `${nodes} nodes cannot tolerate ${faulty} fault${faulty === 1 ? "" : "s"}: ${needs}. Use --nodes ${resilience * faulty + 1} or more${otherwise}.`;
}

function checkLoad(scenario: Scenario, purpose: Purpose, blockRoom: number): void {
  const { blockTxs, txSize, rate } = scenario;
  if (purpose === "cluster" && rate)
    refuse("rate makes load, and startCluster takes only what is submitted. Remove rate, or use run.");
  if (blockTxs === 0 && (schedulesClient(scenario) || purpose === "cluster"))
    refuse("blockTxs is 0, so no transaction could be decided. Raise it.");
  if (purpose === "cluster") return;
  if (blockTxs > blockRoom) {
    refuse(
      `${blockTxs} transactions of ${txSize} bytes are over the block limit of ${LIMITS.blockBytes} bytes. Use --block-txs ${blockRoom} or fewer.`,
    );
  }
  checkTxSize(scenario);
}

function checkByzantine(scenario: Scenario, purpose: Purpose): void {
  const { byzantine, nodes, powers, maxFaulty, allowUnsafe } = scenario;
  const ids = Object.keys(byzantine).map(Number);
  const missing = ids.find((id) => id >= nodes);
  if (missing !== undefined) refuse(`byzantine: there is no node ${missing}. Use ids from 0 to ${nodes - 1}.`);
  if (ids.length === nodes) refuse("byzantine: no correct node is left to measure. Leave one out.");
  if (purpose !== "simulate" && Object.values(byzantine).includes("twins"))
    refuse("byzantine: twins run only in the simulator. Use simulate.");
  const power = powerOf(powers, ids);
  if (power <= maxFaulty || allowUnsafe) return;
  if (power > mostFaulty(PROTOCOLS[scenario.protocol], totalPower(powers)))
    refuse(tooFew(scenario, power, ", or --allow-unsafe"));
  refuse(`byzantine: a power of ${power} is more than f = ${maxFaulty}. Raise --max-faulty, or use --allow-unsafe.`);
}

function refuse(message: string): never {
  throw new InputError(message);
}

type Defined<T> = { [Key in keyof T as undefined extends T[Key] ? never : Key]: T[Key] } & {
  [Key in keyof T as undefined extends T[Key] ? Key : never]?: Exclude<T[Key], undefined>;
};

function withoutUndefined<const T extends object>(object: T): Defined<T> {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as Defined<T>;
}
