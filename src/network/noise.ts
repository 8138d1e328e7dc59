/**
 * Noise as it is, but for what it may work on. Before it has checked any signature, it reads the peer's key as whichever kind
 * the peer names, and 25 bytes of a false RSA key make it allocate gigabytes. So only a validator's payload is let through.
 */
import type { ConnectionEncrypter, MessageStream, SecuredConnection } from "@libp2p/interface";
import { type ICryptoInterface, type NoiseComponents, noise } from "@libp2p/noise";
import { screen } from "./negotiation.js";

/** In hex, these protobuf fields: an Ed25519 key, its signature, and the offer of Yamux, which saves a negotiation. */
const VALIDATORS_PAYLOAD = new RegExp(
  `^0a2408011220.{64}1240.{128}220e120c${Buffer.from("/yamux/1.0.0").toString("hex")}$`,
);
/** TCP's smallest segments bring the largest message in fewer. Noise's work on one grows with the square of its pieces. */
const MOST_READS = 2048;

type Decrypt = ICryptoInterface["chaCha20Poly1305Decrypt"];

export function validatorsNoise(components: NoiseComponents): ConnectionEncrypter {
  return {
    protocol: "/noise",
    secureInbound: async (connection, options) =>
      limitReads(connection, await forOneConnection(components).secureInbound(connection, options)),
    secureOutbound: async (connection, options) =>
      limitReads(connection, await forOneConnection(components).secureOutbound(connection, options)),
  };
}

export function limitReads<Secured extends SecuredConnection>(socket: MessageStream, secured: Secured): Secured {
  let reads = 0;
  screen(secured.connection, "message", () => {
    reads = 0;
    return true;
  });
  screen(socket, "message", () => {
    if (++reads > MOST_READS) socket.abort(new Error("it sent a Noise message in too many pieces"));
    return reads <= MOST_READS;
  });
  return secured;
}

/** Either side first decrypts the other's static key, and then its payload. */
function forOneConnection(components: NoiseComponents): ConnectionEncrypter {
  const encrypter = noise()(components);
  const { crypto } = encrypter as typeof encrypter & { crypto: { decrypt: Decrypt } };
  const { decrypt } = crypto;
  let count = 0;
  crypto.decrypt = (...parameters) => {
    const plaintext = decrypt(...parameters);
    if (++count < 2) return plaintext;
    if (!VALIDATORS_PAYLOAD.test(Buffer.from(plaintext.subarray()).toString("hex")))
      throw new Error("it does not offer an Ed25519 key and Yamux");
    crypto.decrypt = decrypt;
    return plaintext;
  };
  return encrypter;
}
