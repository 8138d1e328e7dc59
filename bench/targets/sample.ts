import type { Result } from "../../src/index.js";
import type { Window } from "../peer/window.js";

/** A ratio within one repeat, and the two figures that it comes from. */
export interface Sample {
  readonly work: string;
  readonly target: { readonly least: number } | { readonly most: number } | undefined;
  readonly value: number;
  readonly base: number;
  readonly unit: string;
  readonly against: string;
}

export interface Context extends Window {
  readonly cometbft: string | undefined;
}

export type Measure = (context: Context) => Promise<Sample[]>;

export function checked<T extends Result>(result: T): T {
  const { outcome, reason, heights, witness, simulated, transactions, scenario } = result;
  const worked = heights > 0 && (simulated || witness) && transactions.decided === heights * scenario.blockTxs;
  if (outcome !== "ok" || !worked) throw new Error(`a run did not do its work: ${outcome}, ${reason}`);
  return result;
}
