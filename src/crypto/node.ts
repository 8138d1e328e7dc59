import { createPrivateKey, createPublicKey, hash, type KeyObject, sign, verify } from "node:crypto";
import { asBuffer, type Backend, KEY_BYTES, SIGNATURE_BYTES } from "./backend.js";

const FIELD = 2n ** 255n - 19n;
const ORDER_8_Y = 0x7a03ac9277fdc74ec6cc392cfa53202a0f67100d760b3cba4fd84d3d706a17c7n;
const SMALL_ORDER_Y = [0n, 1n, FIELD - 1n, ORDER_8_Y, FIELD - ORDER_8_Y];

const MOST_IMPORTED = 1024;
const imported = new Map<string, KeyObject | null>();

const base64url = (bytes: Uint8Array) => asBuffer(bytes).toString("base64url");

/** OpenSSL, through node:crypto. */
export const node: Backend = {
  signer({ secretKey, publicKey }) {
    const jwk = { kty: "OKP", crv: "Ed25519", d: base64url(secretKey), x: base64url(publicKey) };
    const key = createPrivateKey({ key: jwk, format: "jwk" });
    return (message) => sign(null, message, key);
  },
  verifier(publicKey) {
    const key = importPublicKey(publicKey);
    return (signature, message) =>
      key !== null && signature.length === SIGNATURE_BYTES && verify(null, message, key, signature);
  },
  hash: (bytes) => hash("sha256", bytes, "hex"),
};

/** Remembered, because transactions bring their keys with them, and an import costs a good part of a verification. */
function importPublicKey(publicKey: Uint8Array): KeyObject | null {
  const x = base64url(publicKey);
  let key = imported.get(x);
  if (key === undefined) {
    key = isSound(publicKey) ? createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" }) : null;
    if (imported.size >= MOST_IMPORTED) imported.clear();
    imported.set(x, key);
  }
  return key;
}

/** OpenSSL, unlike the other back ends, takes keys of small order, under which anyone can sign. */
function isSound(publicKey: Uint8Array): boolean {
  if (publicKey.length !== KEY_BYTES) return false;
  const y = BigInt.asUintN(255, BigInt(`0x${Buffer.from(publicKey).reverse().toString("hex")}`));
  return y < FIELD && !SMALL_ORDER_Y.includes(y);
}
