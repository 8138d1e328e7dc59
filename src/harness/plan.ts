import { LIMITS } from "../base/limits.js";
import type { NodeId } from "../consensus/types.js";
import { schedulesClient, submitsText } from "../scenario/faults.js";
import type { Purpose, Resolved } from "../scenario/resolve.js";
import type { Scenario } from "../scenario/scenario.js";

/** All that a host needs to run a scenario, as plain data that can cross threads. */
export interface Plan extends Resolved {
  readonly purpose: Purpose;
  /** A data directory has its own. Otherwise it follows from the seed, so that a simulation can be repeated. */
  readonly chainId: string;
  /** The store format in which the chain was begun. It is 2 without a data directory. */
  readonly firstFormat: 1 | 2;
  /** Empty where signatures are modelled. */
  readonly publicKeys: readonly Uint8Array[];
  /** The label from which the keys that sign generated transactions are derived. */
  readonly loadKeys: string | undefined;
  /** Its threads collect garbage more often, which costs some of their top speed. */
  readonly savesMemory?: boolean | undefined;
}

export function correctNodes({ powers, byzantine }: Scenario): NodeId[] {
  return [...powers.keys()].filter((node) => !(node in byzantine));
}

/** Whether transactions reach the nodes from a client, as against each proposer filling its own blocks. */
export function hasClient({ purpose, scenario }: Plan): boolean {
  return purpose === "cluster" || schedulesClient(scenario);
}

/**
 * Whether a window of blocks in memory will not do. A node may restart, or a faulty one may keep another behind, by
 * showing its large blocks to all but that one, until the window has passed it by.
 */
export function needsStore({ purpose, scenario }: Pick<Plan, "purpose" | "scenario">): boolean {
  const { faults, byzantine } = scenario;
  return purpose === "cluster" || faults.some((fault) => "restart" in fault) || Object.keys(byzantine).length > 0;
}

/** How much of its chain a node without a store keeps. A large cluster shares one gigabyte. */
export function windowBytes({ nodes }: Scenario): number {
  return Math.min(32 * 2 ** 20, 2 ** 30 / nodes);
}

/** Every node loads the application at once, on the same few cores. */
export function appStartMs({ appTimeout, nodes }: Scenario): number {
  return appTimeout + 200 * nodes;
}

/**
 * A generous bound on a correct block, where the built-in load makes its size known: twice its transactions, for their
 * bundles, and a full set of labels.
 */
export function mostBlockBytes({ purpose, scenario }: Plan, appGenerates: boolean): number | undefined {
  if (purpose === "cluster" || appGenerates || submitsText(scenario)) return undefined;
  return Math.min(2 ** 17 + 2 * scenario.blockTxs * (scenario.txSize + 64), LIMITS.blockBytes);
}
