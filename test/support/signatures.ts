// Builds signatures on which Ed25519 libraries disagree. Whether each is valid follows from how it was made.
import { createHash } from "node:crypto";
import { Point } from "@noble/ed25519";
import { Random } from "../../src/base/random.js";
import { node } from "../../src/crypto/node.js";

const FIELD = 2n ** 255n - 19n;
export const ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

export const toBytes = (number) => Buffer.from(number.toString(16).padStart(64, "0"), "hex").reverse();
export const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);

const ORDER_8 = Point.fromHex("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a");
export const TORSION = [Point.ZERO];
while (TORSION.length < 8) TORSION.push(TORSION.at(-1).add(ORDER_8));

/** The canonical encoding, and those with y above the field's prime or with a negative zero for x. */
function encodingsOf(point) {
  const { x, y } = point.toAffine();
  const signs = x === 0n ? [0n, 1n] : [x & 1n];
  return [y, y + FIELD].flatMap((each) =>
    each < 2n ** 255n ? signs.map((sign) => toBytes(each + (sign << 255n))) : [],
  );
}

export const SMALL_ORDER_ENCODINGS = TORSION.flatMap(encodingsOf);

/** Signs with any encodings of the key and of R. Their discrete logarithms leave out any component of small order. */
export function claimOf(publicKey, secret, r, nonce, message = Buffer.from("a message")) {
  const k = toNumber(createHash("sha512").update(r).update(publicKey).update(message).digest());
  return { publicKey, message, signature: Buffer.concat([r, toBytes((nonce + k * secret) % ORDER)]) };
}

const [SECRET, NONCE] = [ORDER / 3n, ORDER / 7n];
const [A, R] = [SECRET, NONCE].map((scalar) => Point.BASE.multiply(scalar));

/** `keyTorsion` and `rTorsion` index TORSION, where 0 is none. */
export const mixedOrder = (keyTorsion, rTorsion) =>
  claimOf(A.add(TORSION[keyTorsion]).toBytes(), SECRET, R.add(TORSION[rTorsion]).toBytes(), NONCE);

export const UNUSUAL_BUT_VALID = [
  ...SMALL_ORDER_ENCODINGS.flatMap((bytes, index) => [
    claimOf(A.toBytes(), SECRET, bytes, 0n),
    claimOf(bytes, 0n, R.toBytes(), NONCE),
    claimOf(bytes, 0n, SMALL_ORDER_ENCODINGS.at(-1 - index), 0n),
  ]),
  ...[1, 2, 3, 4, 5, 6, 7].flatMap((torsion) => [
    mixedOrder(0, torsion),
    mixedOrder(torsion, 0),
    mixedOrder(torsion, torsion),
  ]),
];

export const withS = (claim, change) => ({
  ...claim,
  signature: Buffer.concat([claim.signature.subarray(0, 32), toBytes(change(toNumber(claim.signature.subarray(32))))]),
});

export function honestClaims(count, seed, backend = node) {
  const random = new Random(seed, "claims");
  return Array.from({ length: count }, (_, index) => {
    const secretKey = random.bytes(32);
    const publicKey = backend.publicKey(secretKey);
    const message = random.bytes(index % 200);
    return { publicKey, message, signature: backend.signer({ secretKey, publicKey })(message) };
  });
}

/** Claims with one random change each: a flipped bit, or a point swapped for one of small order. */
export function mutatedClaims(count, seed) {
  const random = new Random(seed, "mutations");
  const below = (limit) => Buffer.from(random.bytes(4)).readUInt32LE() % limit;
  const originals = [...honestClaims(50, seed), ...UNUSUAL_BUT_VALID];
  return Array.from({ length: count }, () => {
    const claim = originals[below(originals.length)];
    const part = ["publicKey", "signature", "message"][below(3)];
    const bytes = Buffer.from(claim[part]);
    if (below(3) === 0 && part !== "message") bytes.set(SMALL_ORDER_ENCODINGS[below(SMALL_ORDER_ENCODINGS.length)]);
    else if (bytes.length > 0) bytes[below(bytes.length)] ^= 1 << below(8);
    return { ...claim, [part]: bytes };
  });
}

/** The answers for single checks, and for a batch. The batch is first, so that its keys are not yet validators'. */
export function answersOf(backend, claims) {
  const batch = backend.verifyAll(claims);
  const alone = claims.map(({ publicKey, signature, message }) => backend.verifier(publicKey)(signature, message));
  return { batch, alone };
}
