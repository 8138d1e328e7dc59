import { toHex } from "../crypto/backend.js";
import type { KeyPair } from "../crypto/key-pair.js";
import { deriveKeys } from "../crypto/keys.js";
import { noble } from "../crypto/noble.js";
import type { Purpose, Resolved } from "../scenario/resolve.js";
import { chainIdOf } from "../wire/chain-id.js";
import type { Plan } from "./plan.js";

/** The secret keys stay out of the plan, so that each validator can be given its own alone. */
export function makePlan(resolved: Resolved, purpose: Purpose): { plan: Plan; keys: KeyPair[] } {
  const { scenario } = resolved;
  const { seed, powers, signedTxs } = scenario;
  const modelled = purpose === "simulate" && scenario.signatures === "modelled";
  const labels = powers.map((_, node) => `${seed}/validator/${node}`);
  const keys = modelled ? [] : labels.map(deriveKeys);
  const publicKeys = keys.map(({ publicKey }) => publicKey);
  const chainId = chainIdOf(scenario, modelled ? labels : publicKeys.map(toHex), noble.hash);
  const loadKeys = signedTxs ? `${seed}/load` : undefined;
  return {
    plan: { ...resolved, purpose, chainId, firstFormat: 2, publicKeys, loadKeys },
    keys,
  };
}
