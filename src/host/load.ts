import type { NodeId } from "../consensus/types.js";
import type { Sign } from "../crypto/backend.js";
import { SEAL_BYTES, sealTx } from "../crypto/signed-tx.js";
import { Random } from "../random.js";
import type { Clock } from "../replica/interfaces.js";
import type { Tx } from "../wire/block.js";
import type { Plan } from "./plan.js";

const DIGITS = Buffer.from("0123456789abcdefghijklmnopqrstuv");

/**
 * Distinct transactions of the form `key=value`: 3 characters of key, `=`, 3 that name the source, 9 that count,
 * then seeded filler. Keys repeat, so that a key-value store stays bounded.
 */
export class TxGenerator {
  private readonly template: Buffer;
  private made = 0;

  /** `source` is a node's id, or the number of nodes for the client. `sign` is used under `signedTxs`. */
  constructor(
    private readonly plan: Plan,
    source: number,
    private readonly sign: Sign | undefined,
  ) {
    const { txSize, signedTxs, seed } = plan.scenario;
    const filler = new Random(seed, "load", source).bytes(64).map((byte) => DIGITS[byte & 31] ?? 0);
    this.template = Buffer.alloc(txSize - (signedTxs ? SEAL_BYTES : 0), filler);
    this.template.write("=", 3);
    writeDigits(this.template, 4, 3, source);
  }

  next(count: number): Uint8Array[] {
    const { template, sign } = this;
    const { loadKeys } = this.plan;
    const bytes = Buffer.allocUnsafe(count * template.length).fill(template);
    const txs: Uint8Array[] = [];
    for (let start = 0; start < bytes.length; start += template.length) {
      writeDigits(bytes, start, 3, this.made % 10_000);
      writeDigits(bytes, start + 7, 9, this.made++);
      const payload = new Uint8Array(bytes.buffer, bytes.byteOffset + start, template.length);
      txs.push(sign && loadKeys ? sealTx(payload, loadKeys.publicKey, sign) : payload);
    }
    return txs;
  }
}

/** Makes the next block's transactions right after a proposal, while the other nodes are busy with that one. */
export function fullBlocks(plan: Plan, self: NodeId, sign: Sign | undefined, clock: Clock): () => readonly Tx[] {
  const { blockTxs } = plan.scenario;
  if (blockTxs === 0) return () => [];
  const generator = new TxGenerator(plan, self, sign);
  const generate = () => generator.next(blockTxs).map((bytes) => ({ ticket: 0, bytes }));
  let ready: Tx[] | undefined;
  return () => {
    const txs = ready ?? generate();
    ready = undefined;
    clock.soon(() => {
      ready ??= generate();
    });
    return txs;
  };
}

function writeDigits(bytes: Uint8Array, start: number, length: number, value: number): void {
  for (let index = start + length - 1, rest = value; index >= start; index--, rest = Math.floor(rest / 32)) {
    bytes[index] = DIGITS[rest & 31] ?? 0;
  }
}
