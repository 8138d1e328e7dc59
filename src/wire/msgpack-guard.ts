/**
 * msgpackr runs every extension that it knows, whatever its options, and has no limits. Some extensions take
 * quadratic time. So it is given only bytes that have passed this scan, which builds nothing.
 */

/** The deepest that we nest arrays: a frame, its message, a list, and an entry. */
const MOST_DEPTH = 4;

const FIXINT_LAST = 0x7f;
const [FIXARRAY, FIXARRAY_LAST] = [0x90, 0x9f];
const NIL = 0xc0;
const [BIN_8, BIN_16, BIN_32] = [0xc4, 0xc5, 0xc6];
const [UINT_8, UINT_16, UINT_32] = [0xcc, 0xcd, 0xce];
const [ARRAY_16, ARRAY_32] = [0xdc, 0xdd];
const MINUS_ONE = 0xff;

/** For each array that is open, how many elements were still to come in the one around it. */
const outer = new Uint32Array(MOST_DEPTH);

/**
 * Whether the bytes are exactly one value, made only of arrays, byte strings, nil, and integers from -1 to 2³² - 1,
 * with at most `mostElements` elements in all its arrays together.
 */
export function isPlainMsgpack(bytes: Uint8Array, mostElements: number): boolean {
  let offset = 0;
  let elements = 0;
  let depth = 0;
  let toCome = 1;
  for (;;) {
    while (toCome === 0) {
      if (depth === 0) return offset === bytes.length;
      toCome = outer[--depth] ?? 0;
    }
    if (offset >= bytes.length) return false;
    const type = bytes[offset++] ?? 0;
    toCome--;
    if (type <= FIXINT_LAST || type === NIL || type === MINUS_ONE) continue;

    const isFixarray = type >= FIXARRAY && type <= FIXARRAY_LAST;
    const width = isFixarray ? 0 : numberWidth(type);
    if (width === undefined || offset + width > bytes.length) return false;
    let number = isFixarray ? type - FIXARRAY : 0;
    for (const end = offset + width; offset < end; offset++) number = number * 256 + (bytes[offset] ?? 0);

    if (type >= BIN_8 && type <= BIN_32) {
      offset += number;
    } else if (isFixarray || type === ARRAY_16 || type === ARRAY_32) {
      elements += number;
      if (elements > mostElements || depth === MOST_DEPTH) return false;
      outer[depth++] = toCome;
      toCome = number;
    }
  }
}

/** How many bytes after the type hold its value or its length. `undefined` for a type that we never write. */
function numberWidth(type: number): number | undefined {
  switch (type) {
    case UINT_8:
    case BIN_8:
      return 1;
    case UINT_16:
    case BIN_16:
    case ARRAY_16:
      return 2;
    case UINT_32:
    case BIN_32:
    case ARRAY_32:
      return 4;
    default:
      return undefined;
  }
}
