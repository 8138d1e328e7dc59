import { createPrivateKey, createPublicKey, hash, sign, verify } from "node:crypto";
import { asBuffer, type Backend, KEY_BYTES, SIGNATURE_BYTES } from "./backend.js";

const base64url = (bytes: Uint8Array) => asBuffer(bytes).toString("base64url");

/** OpenSSL, through node:crypto. */
export const node: Backend = {
  signer({ secretKey, publicKey }) {
    const jwk = { kty: "OKP", crv: "Ed25519", d: base64url(secretKey), x: base64url(publicKey) };
    const key = createPrivateKey({ key: jwk, format: "jwk" });
    return (message) => sign(null, message, key);
  },
  verifier(publicKey) {
    if (publicKey.length !== KEY_BYTES) return () => false;
    const key = createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x: base64url(publicKey) }, format: "jwk" });
    return (signature, message) => signature.length === SIGNATURE_BYTES && verify(null, message, key, signature);
  },
  hash: (bytes) => hash("sha256", bytes, "hex"),
};
