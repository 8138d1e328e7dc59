/** Our blocks, votes and validators in the JSON of CometBFT 0.38. A hash that our headers lack is empty. */

import { createHash } from "node:crypto";
import { LIMITS } from "../../base/limits.js";
import type { NodeId } from "../../consensus/types.js";
import { asBuffer } from "../../crypto/backend.js";
import { precommitsOf } from "../../wire/signing.js";
import type { DecidedBlock } from "../blocks/block-reader.js";
import type { TxPlace } from "../blocks/tx-index.js";
import type { ChainInfo } from "../node-view.js";

export const PROTOCOL_VERSIONS = { p2p: "8", block: "11", app: "0" };
export const NO_BLOCK_ID = { hash: "", parts: { total: 0, hash: "" } };
export const CONSENSUS_PARAMS = {
  block: { max_bytes: String(LIMITS.blockBytes), max_gas: "-1" },
  // Blocks carry no evidence. The ages are CometBFT's defaults, since some clients refuse a zero.
  evidence: { max_age_num_blocks: "100000", max_age_duration: "172800000000000", max_bytes: "0" },
  validator: { pub_key_types: ["ed25519"] },
  version: { app: PROTOCOL_VERSIONS.app },
  abci: { vote_extensions_enable_height: "0" },
};

const NO_COMMIT = { height: "0", round: 0, block_id: NO_BLOCK_ID, signatures: [] };
const ABSENT_VOTE = { block_id_flag: 1, validator_address: "", timestamp: "0001-01-01T00:00:00Z", signature: null };
const VOTE_FOR_BLOCK = 2;
const ADDRESS_DIGITS = 40;
const LAST_TIME_MS = Date.UTC(9999, 11, 31);

/** Shorter than the id that signatures cover, since clients allow 50 characters. */
export function chainNameOf(chainId: string): string {
  return `fast-tendermint-${chainId.slice(0, 16)}`;
}

export function addressOf(publicKey: Uint8Array): string {
  return createHash("sha256").update(publicKey).digest("hex").slice(0, ADDRESS_DIGITS).toUpperCase();
}

export function base64(bytes: Uint8Array): string {
  return asBuffer(bytes).toString("base64");
}

export function hexToBase64(hex: string): string {
  return Buffer.from(hex, "hex").toString("base64");
}

/** A faulty proposer can write any time at all, and clients must still be able to read its block. */
export function timeOf(ms: number): string {
  return new Date(Math.min(Math.max(ms, 0), LAST_TIME_MS)).toISOString();
}

/** The result of checking or applying a transaction. Applications give no data, gas or events. */
export function txResult(refusal?: string) {
  const code = refusal === undefined ? 0 : 1;
  return { code, data: null, log: refusal ?? "", info: "", gas_wanted: "0", gas_used: "0", events: [], codespace: "" };
}

export function foundTx({ block, index }: TxPlace) {
  const tx = base64(block.txs[index] as Buffer);
  return { hash: block.txHashes[index], height: String(block.height), index, tx_result: txResult(), tx };
}

/** A block travels whole, as its own only part. */
export function blockId(id: string) {
  const hash = id.toUpperCase();
  return { hash, parts: { total: 1, hash } };
}

export interface Validator {
  readonly node: NodeId;
  readonly address: string;
  readonly pub_key: { readonly type: string; readonly value: string };
  readonly power: number;
}

/** The shapes that depend on the chain. */
export class Shapes {
  readonly chainName: string;
  /** In CometBFT's order: by power, and then by address. */
  readonly validators: readonly Validator[];
  private readonly byNode: readonly Validator[];

  constructor({ chainId, publicKeys, powers }: ChainInfo) {
    this.chainName = chainNameOf(chainId);
    this.byNode = publicKeys.map((key, node) => ({
      node,
      address: addressOf(key),
      pub_key: { type: "tendermint/PubKeyEd25519", value: base64(key) },
      power: powers[node] ?? 0,
    }));
    this.validators = this.byNode.toSorted((a, b) => b.power - a.power || (a.address < b.address ? -1 : 1));
  }

  validator(node: NodeId): Validator {
    const validator = this.byNode[node];
    if (!validator) throw new RangeError(`there is no node ${node}`);
    return validator;
  }

  header({ header, height }: DecidedBlock) {
    return {
      version: { block: PROTOCOL_VERSIONS.block, app: PROTOCOL_VERSIONS.app },
      chain_id: this.chainName,
      height: String(height),
      time: timeOf(header.timeMs),
      last_block_id: height > 1 ? blockId(header.parent) : NO_BLOCK_ID,
      last_commit_hash: "",
      data_hash: "",
      validators_hash: "",
      next_validators_hash: "",
      consensus_hash: "",
      app_hash: header.stateHash.toUpperCase(),
      last_results_hash: "",
      evidence_hash: "",
      proposer_address: this.byNode[header.proposer]?.address ?? "0".repeat(ADDRESS_DIGITS),
    };
  }

  /** Votes have no time of their own, and so show the block's. */
  commit({ commit, header }: DecidedBlock) {
    const votes = new Map(precommitsOf(commit).map(({ from, signature }) => [from, base64(signature)]));
    const timestamp = timeOf(header.timeMs);
    const signatures = this.validators.map(({ node, address }) => {
      const signature = votes.get(node);
      return signature
        ? { block_id_flag: VOTE_FOR_BLOCK, validator_address: address, timestamp, signature }
        : ABSENT_VOTE;
    });
    return { height: String(commit.height), round: commit.round, block_id: blockId(commit.id), signatures };
  }

  /** `parent` is absent at height 1, and where it has been pruned. */
  block(block: DecidedBlock, parent: DecidedBlock | undefined) {
    return {
      block_id: blockId(block.commit.id),
      block: {
        header: this.header(block),
        data: { txs: block.txs.map(base64) },
        evidence: { evidence: [] },
        last_commit: parent ? this.commit(parent) : NO_COMMIT,
      },
    };
  }
}
