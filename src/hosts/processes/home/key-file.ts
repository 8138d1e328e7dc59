import { statSync } from "node:fs";
import { InputError } from "../../../base/errors.js";
import { toHex } from "../../../crypto/backend.js";
import type { KeyPair } from "../../../crypto/key-pair.js";
import { node as openssl } from "../../../crypto/node.js";
import { readText } from "../../../input/text.js";
import { HEX_32 } from "./hex.js";

export const OWNER_ONLY = 0o600;

export function keysFrom(secretKey: Uint8Array): KeyPair {
  return { secretKey, publicKey: new Uint8Array(openssl.publicKey(secretKey)) };
}

export function keyFileText({ publicKey, secretKey }: KeyPair): string {
  return `${JSON.stringify({ publicKey: toHex(publicKey), secretKey: toHex(secretKey) }, null, 2)}\n`;
}

/** No error repeats any of the file's text. Its `publicKey` is only for people, and is derived again. */
export function readKeyFile(path: string): KeyPair {
  const secretKey = secretIn(readText(path));
  if (process.platform !== "win32" && (statSync(path).mode & 0o077) !== 0)
    throw new InputError(`${path} is open to other users, who could sign with it. Give it mode 600 with chmod.`);
  if (typeof secretKey !== "string" || !HEX_32.test(secretKey))
    throw new InputError(`${path}: secretKey: it is not there as 64 hex digits. Use the file that testnet wrote.`);
  return keysFrom(new Uint8Array(Buffer.from(secretKey, "hex")));
}

function secretIn(text: string): unknown {
  try {
    return JSON.parse(text).secretKey;
  } catch {
    return undefined;
  }
}
