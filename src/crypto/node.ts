import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { Point } from "@noble/ed25519";
import { asBuffer, type Backend, KEY_BYTES, sha256 } from "./backend.js";
import { noble } from "./noble.js";
import { underZip215 } from "./zip215.js";

/** What comes before the seed in a PKCS #8 private key, by RFC 8410. */
const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

const MOST_IMPORTED = 1024;
const imported = new Map<string, KeyObject>();

const base64url = (bytes: Uint8Array) => asBuffer(bytes).toString("base64url");

/** OpenSSL, through node:crypto. */
export const node: Backend = {
  publicKey(secretKey) {
    const key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, secretKey]), format: "der", type: "pkcs8" });
    return createPublicKey(key).export({ format: "der", type: "spki" }).subarray(-KEY_BYTES);
  },
  signer({ secretKey, publicKey }) {
    const jwk = { kty: "OKP", crv: "Ed25519", d: base64url(secretKey), x: base64url(publicKey) };
    const key = createPrivateKey({ key: jwk, format: "jwk" });
    return (message) => sign(null, message, key);
  },
  ...underZip215({
    verifier: (publicKey) => {
      let key: KeyObject | undefined;
      return (signature, message) => {
        try {
          key ??= importPublicKey(publicKey);
          return verify(null, message, key, signature);
        } catch {
          // Which keys OpenSSL refuses outright depends on its version.
          return false;
        }
      };
    },
    // OpenSSL offers no arithmetic on points.
    isOnCurve,
    slowVerifier: noble.verifier,
  }),
  hash: sha256,
};

function isOnCurve(point: Uint8Array): boolean {
  try {
    Point.fromBytes(point, true);
    return true;
  } catch {
    return false;
  }
}

/** Remembered, because transactions bring their keys with them, and an import costs a good part of a verification. */
function importPublicKey(publicKey: Uint8Array): KeyObject {
  const x = base64url(publicKey);
  let key = imported.get(x);
  if (key === undefined) {
    key = createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" });
    if (imported.size >= MOST_IMPORTED) imported.clear();
    imported.set(x, key);
  }
  return key;
}
