import { Point } from "@noble/ed25519";
import { describe, expect, test } from "vitest";
import { loadBackend } from "../../src/crypto/backends.js";
import { deriveKeys, signTransaction } from "../../src/crypto/keys.js";
import { verifyTxs } from "../../src/crypto/signed-tx.js";
import { BACKENDS } from "../support/backends.js";

const hex = (text) => Buffer.from(text, "hex");

/** RFC 8032, section 7.1: tests 1, 2, 3 and SHA(abc). */
const VECTORS = [
  {
    secretKey: "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
    publicKey: "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a",
    message: "",
    signature:
      "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b",
  },
  {
    secretKey: "4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb",
    publicKey: "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c",
    message: "72",
    signature:
      "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00",
  },
  {
    secretKey: "c5aa8df43f9f837bedb7442f31dcb7b166d38535076f094b85ce3a2e0b4458f7",
    publicKey: "fc51cd8e6218a1a38da47ed00230f0580816ed13ba3303ac5deb911548908025",
    message: "af82",
    signature:
      "6291d657deec24024827e69c3abe01a30ce548a284743a445e3680d7db5ac3ac18ff9b538d16f290ae67f760984dc6594a7c15e9716ed28dc027beceea1ec40a",
  },
  {
    secretKey: "833fe62409237b9d62ec77587520911e9a759cec1d19755b7da901b96dca3d42",
    publicKey: "ec172b93ad5e563bf4932c70e1245034c35467ef2efd4d64ebf819683467e2bf",
    message:
      "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f",
    signature:
      "dc2a4459e7369633a52b1bf277839a00201009a3efbf3ecb69bea2186c26b58909351fc9ac90b3ecfdfbc7c66431e0303dca179c138ac17ad9bef1177331a704",
  },
];

const keys = deriveKeys("test");
const message = Buffer.from("a message");

describe.each(BACKENDS)("%s", async (name) => {
  const backend = await loadBackend(name);
  const signature = Buffer.from(backend.signer(keys)(message));
  const verify = backend.verifier(keys.publicKey);

  test.each(VECTORS)("passes the RFC 8032 vector of key $publicKey", (vector) => {
    const pair = { secretKey: hex(vector.secretKey), publicKey: hex(vector.publicKey) };
    expect(Buffer.from(backend.publicKey(pair.secretKey)).toString("hex")).toBe(vector.publicKey);
    expect(Buffer.from(backend.signer(pair)(hex(vector.message))).toString("hex")).toBe(vector.signature);
    expect(backend.verifier(pair.publicKey)(hex(vector.signature), hex(vector.message))).toBe(true);
  });

  test.each(BACKENDS)("makes signatures that %s accepts", async (other) => {
    expect((await loadBackend(other)).verifier(keys.publicKey)(signature, message)).toBe(true);
  });

  test("refuses another message, another key, and any flipped byte", () => {
    expect(verify(signature, Buffer.from("a massage"))).toBe(false);
    expect(backend.verifier(deriveKeys("other").publicKey)(signature, message)).toBe(false);
    for (const index of signature.keys())
      expect(
        verify(
          signature.map((byte, at) => (at === index ? byte ^ 1 : byte)),
          message,
        ),
      ).toBe(false);
  });

  test("refuses wrong lengths and keys off the curve, without throwing", () => {
    for (const length of [0, 63, 65]) expect(verify(Buffer.concat([signature], length), message)).toBe(false);
    for (const key of [Buffer.alloc(31), Buffer.alloc(33), Buffer.alloc(32, 2)])
      expect(backend.verifier(key)(signature, message)).toBe(false);
  });

  test("accepts all eight small-order keys, under which one signature fits every message", () => {
    const generator = Point.fromHex("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a");
    const points = [Point.ZERO];
    while (points.length < 8) points.push(points.at(-1).add(generator));
    expect(new Set(points.filter((point) => point.isSmallOrder()).map((point) => point.toHex())).size).toBe(8);
    const blank = Buffer.concat([Point.ZERO.toBytes()], 64);
    for (const point of points) {
      for (let byte = 0; byte < 4; byte++) expect(backend.verifier(point.toBytes())(blank, Buffer.of(byte))).toBe(true);
    }
  });

  test("really checks bytes in shared memory", () => {
    const shared = new Uint8Array(new SharedArrayBuffer(message.length));
    expect(verify(signature, shared)).toBe(false);
    const claim = { publicKey: keys.publicKey, signature, message: shared };
    expect(backend.verifyAll([claim, claim])).toEqual([false, false]);
    shared.set(message);
    expect(backend.verifyAll([claim, claim])).toEqual([true, true]);
    expect(signature.equals(backend.signer(keys)(shared))).toBe(true);
    expect(verify(signature, shared)).toBe(true);
  });

  test("hashes with SHA-256", () => {
    expect(backend.hash(Buffer.from("abc"))).toBe("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  });

  test("checks signed transactions", () => {
    const tx = signTransaction("a=1", keys);
    const changed = Buffer.concat([Buffer.from("b"), tx.subarray(1)]);
    const short = [0, 63, 64, 95].map((length) => tx.subarray(tx.length - length));
    const txs = [tx, changed, ...short, signTransaction("", keys)];
    expect(verifyTxs(backend, txs)).toEqual([true, false, false, false, false, false, true]);
    expect(verifyTxs(backend, [])).toEqual([]);
  });
});
