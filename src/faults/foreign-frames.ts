const hex = (text: string) => Buffer.from(text, "hex");
const word = (value: number) => hex(value.toString(16).padStart(8, "0"));
const repeated = (unit: Buffer, times: number) => Buffer.alloc(unit.length * times, unit);

/** Makers of frames of about `size` bytes that use what msgpack has and we do not. `vote` is any good frame. */
export const FOREIGN_FRAMES: Record<string, (size: number, vote: Uint8Array) => Buffer> = {
  "bundled strings": bundledStrings,
  "error extensions": arrayOf("d4650090"),
  "regular expressions": arrayOf("d4780092a161a0"),
  "record definitions": arrayOf("d4724091a16100"),
  "one huge integer": (size) => Buffer.concat([hex("c9"), word(size - 6), hex("42"), Buffer.alloc(size - 6, 1)]),
  maps: arrayOf("80"),
  nils: arrayOf("c0"),
  "empty byte strings": arrayOf("c400"),
  "nested arrays": (size) => Buffer.alloc(size, 0x91),
  "a byte after the end": (size) => Buffer.concat([hex("c6"), word(size - 6), Buffer.alloc(size - 5)]),
  "a padded vote": paddedVote,
};

function arrayOf(element: string): (size: number) => Buffer {
  return (size) => {
    const count = Math.floor((size - 5) / (element.length / 2));
    return Buffer.concat([hex("dd"), word(count), repeated(hex(element), count)]);
  };
}

/** Half of the frame is markers, and each has msgpackr decode the one string that is the other half. */
function bundledStrings(size: number): Buffer {
  const count = Math.floor(size / 2 / 7);
  const markers = repeated(hex("d6620000000000"), count);
  for (let at = 2; at < markers.length; at += 7) markers.writeUInt32BE(markers.length - at, at);
  return Buffer.concat([hex("dd"), word(count), markers, stringBundle(size - 5 - markers.length)]);
}

/** A good vote, followed by strings that nothing uses. */
function paddedVote(size: number, vote: Uint8Array): Buffer {
  return Buffer.concat([hex("d662"), word(4 + vote.length), vote, stringBundle(size - 6 - vote.length)]);
}

function stringBundle(size: number): Buffer {
  return Buffer.concat([hex("db"), word(size - 6), Buffer.alloc(size - 6, "é"), hex("a0")]);
}
