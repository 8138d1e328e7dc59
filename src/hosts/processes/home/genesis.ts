import * as v from "valibot";
import { hashOfOptions } from "../../../app/identity.js";
import { InputError } from "../../../base/errors.js";
import { LIMITS } from "../../../base/limits.js";
import { PROTOCOLS } from "../../../consensus/protocols.js";
import { mostFaulty, totalPower } from "../../../consensus/validators.js";
import { sha256 } from "../../../crypto/backend.js";
import { parseDocument } from "../../../input/document.js";
import { inFile, parseInput } from "../../../input/parse.js";
import { readText, type Warn } from "../../../input/text.js";
import * as is from "../../../input/values.js";
import { KEYS } from "../../../scenario/schema.js";
import { chainIdOf } from "../../../wire/chain-id.js";
import { hex32 } from "./hex.js";

const GenesisSchema = v.strictObject({
  protocol: KEYS.protocol.schema,
  maxFaulty: KEYS.maxFaulty.schema,
  /** Random, so that no other chain has the same id. */
  nonce: hex32(),
  /** A validator's id is its place in this list. */
  validators: v.array(v.strictObject({ publicKey: hex32(), power: is.integer(1, LIMITS.totalPower) })),
  signedTxs: v.optional(KEYS.signedTxs.schema, false),
  blockTxs: v.optional(is.integer(1, 500_000)),
  snapshotEvery: v.optional(KEYS.snapshotEvery.schema),
  appOptions: v.optional(KEYS.appOptions.schema),
});

export type Genesis = v.InferOutput<typeof GenesisSchema>;

export async function readGenesis(path: string, warn: Warn): Promise<Genesis> {
  const document = await parseDocument(readText(path, warn), path, Object.keys(GenesisSchema.entries));
  const genesis = parseInput(GenesisSchema, document, inFile(path), warn);
  const fault = faultIn(genesis);
  if (fault) throw new InputError(`${path}: ${fault}`);
  return genesis;
}

function faultIn(genesis: Genesis): string | undefined {
  const { protocol, maxFaulty, powers, publicKeys } = committeeOf(genesis);
  if (powers.length < 1 || powers.length > LIMITS.threadNodes)
    return `validators: it lists ${powers.length}. Give 1 to ${LIMITS.threadNodes}.`;
  const repeat = publicKeys.findIndex((key, index) => publicKeys.indexOf(key) < index);
  if (repeat >= 0) return `validators[${repeat}].publicKey: an earlier validator has it too. Give each its own key.`;
  const total = totalPower(powers);
  if (total > LIMITS.totalPower)
    return `validators: their powers add up to more than ${LIMITS.totalPower}. Scale them down.`;
  const most = mostFaulty(PROTOCOLS[protocol], total);
  if (maxFaulty <= most) return undefined;
  return `maxFaulty: a total power of ${total} cannot tolerate ${maxFaulty}. Use ${most} or less.`;
}

/** What the chain's id is made of. */
export function committeeOf({ protocol, maxFaulty, nonce, validators }: Genesis) {
  const powers = validators.map(({ power }) => power);
  return { protocol, maxFaulty, nonce, powers, publicKeys: validators.map(({ publicKey }) => publicKey) };
}

export function chainIdIn(genesis: Genesis): string {
  const committee = committeeOf(genesis);
  return chainIdOf(committee, committee.publicKeys, sha256);
}

/** It covers what the file means, so its layout and its line ends may differ between machines. */
export function genesisHash(genesis: Genesis): string {
  const { signedTxs, blockTxs = null, snapshotEvery = null, appOptions } = genesis;
  const options = hashOfOptions(appOptions, sha256);
  return sha256(Buffer.from(JSON.stringify([chainIdIn(genesis), signedTxs, blockTxs, snapshotEvery, options])));
}
