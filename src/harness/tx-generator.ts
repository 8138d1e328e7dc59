import type { Clock } from "../base/clock.js";
import { Random } from "../base/random.js";
import type { NodeId } from "../consensus/types.js";
import type { Sign } from "../crypto/backend.js";
import { SEAL_BYTES } from "../crypto/signed-tx.js";
import { Block, blankBlock, txsStart } from "../wire/block.js";
import type { Plan } from "./plan.js";

const DIGITS = Buffer.from("0123456789abcdefghijklmnopqrstuv");

/** Makes the client's load. */
export interface TxSource {
  /** Whether a transaction that is made must not be refused for its size, because later ones may depend on it. */
  readonly waitsForRoom: boolean;
  /** The next transactions, of about `mostBytes` at most. There may be fewer than the limits allow. */
  take(mostTxs: number, mostBytes: number): Uint8Array[];
}

/**
 * Distinct transactions of the form `key=value`: 3 characters of key, `=`, 3 that name the source, 9 that count,
 * then seeded filler. Keys repeat, so that a key-value store stays bounded.
 */
export class TxGenerator implements TxSource {
  readonly waitsForRoom = false;
  private readonly template: Buffer;
  private made = 0;

  /** `source` is a node's id, or the number of nodes for the client. Under `signedTxs`, `sign` gives a key and a signature. */
  constructor(
    plan: Plan,
    source: number,
    private readonly sign: Sign | undefined,
  ) {
    const { txSize, seed } = plan.scenario;
    const filler = new Random(seed, "load", source).bytes(64).map((byte) => DIGITS[byte & 31] ?? 0);
    this.template = Buffer.alloc(txSize, filler);
    this.template.write("000=000000000000");
    writeDigits(this.template, 4, 3, source);
  }

  /** A block of new transactions, with a blank header. They are written in place, so a large block costs few objects. */
  block(count: number): Buffer {
    const { template, sign } = this;
    const block = blankBlock(template, count);
    for (let start = txsStart(count); start < block.length; start += template.length) {
      writeDigits(block, start, 3, this.made % 10_000);
      writeDigits(block, start + 7, 9, this.made++);
      const payloadEnd = start + template.length - SEAL_BYTES;
      if (sign) block.set(sign(block.subarray(start, payloadEnd)), payloadEnd);
    }
    return block;
  }

  take(mostTxs: number, mostBytes: number): Uint8Array[] {
    const count = Math.min(mostTxs, Math.ceil(mostBytes / this.template.length));
    return Block.parse(this.block(count))?.txs() ?? [];
  }
}

/** Signed transactions are made right after a proposal, while the other nodes are busy checking that one. */
export function fullBlocks(plan: Plan, self: NodeId, sign: Sign | undefined, clock: Clock): () => Buffer {
  const generator = new TxGenerator(plan, self, sign);
  const generate = () => generator.block(plan.scenario.blockTxs);
  if (!sign) return generate;
  let ready: Buffer | undefined;
  return () => {
    const block = ready ?? generate();
    ready = undefined;
    clock.soon(() => {
      ready ??= generate();
    });
    return block;
  };
}

/** Writes `value` in base 32. Leading zeros are left out, because the template has them already. */
function writeDigits(bytes: Uint8Array, start: number, length: number, value: number): void {
  for (
    let index = start + length - 1, rest = value;
    rest > 0 && index >= start;
    index--, rest = Math.floor(rest / 32)
  ) {
    bytes[index] = DIGITS[rest & 31] ?? 0;
  }
}
