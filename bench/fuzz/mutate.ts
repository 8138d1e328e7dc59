import type { Random } from "../../src/base/random.js";

export const MOST_INPUT_BYTES = 2 ** 16;
const EDGES = [0, 1, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0xffff, 0x10000, 2 ** 24, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];

/** A few random edits of `parent`, in a buffer of their own. They know nothing of any format. */
export function mutate(parent: Buffer, other: Buffer, random: Random): Buffer {
  let bytes = parent;
  for (let edits = random.pick([1, 1, 1, 2, 2, 4, 8]); edits > 0; edits--) bytes = edit(bytes, other, random);
  return ownCopy(bytes.subarray(0, MOST_INPUT_BYTES));
}

export function ownCopy(bytes: Uint8Array): Buffer {
  return Buffer.from(new Uint8Array(bytes).buffer);
}

function edit(bytes: Buffer, other: Buffer, random: Random): Buffer {
  // Every order of magnitude is as likely as the next.
  const upTo = (most: number) => Math.floor((most + 1) ** random.next());
  // Half of the edits favour the start, where the structure is.
  const at = random.chance(0.5) ? upTo(bytes.length + 1) - 1 : random.below(bytes.length + 1);
  const replace = (length: number, inserted: Uint8Array) =>
    Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + length)]);

  switch (random.pick(["set", "set", "step", "number", "insert", "remove", "repeat", "splice"] as const)) {
    case "set":
      return replace(1, random.bytes(1));
    case "step":
      return replace(1, Uint8Array.of((bytes[at] ?? 0) + random.pick([-2, -1, 1, 2])));
    case "number": {
      const width = random.pick([1, 2, 4]);
      const number = Buffer.alloc(4);
      number.writeUInt32BE(random.pick([random.pick(EDGES), upTo(2 ** 16), Math.max(bytes.length - at - width, 0)]));
      return replace(width, number.subarray(4 - width));
    }
    case "insert":
      return replace(0, random.bytes(upTo(8)));
    case "remove":
      return replace(upTo(bytes.length), new Uint8Array(0));
    case "repeat": {
      const unit = bytes.subarray(at, at + upTo(256));
      if (unit.length === 0) return bytes;
      return replace(0, Buffer.alloc(unit.length * upTo(MOST_INPUT_BYTES / unit.length), unit));
    }
    case "splice": {
      const start = random.below(other.length);
      const piece = other.subarray(start, start + upTo(other.length));
      return replace(random.pick([0, piece.length]), piece);
    }
  }
}
