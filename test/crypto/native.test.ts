import { once } from "node:events";
import { resolve } from "node:path";
import { Worker } from "node:worker_threads";
import { describe, expect, test } from "vitest";
import { chooseBackend } from "../../src/crypto/backends.js";
import { loadAddon, loadNative } from "../../src/crypto/native.js";
import { HAS_NATIVE } from "../support/backends.js";
import { honestClaims, mixedOrder, withS } from "../support/signatures.js";

test("auto picks native where it is built, and otherwise sodium", async () => {
  expect(await chooseBackend("auto")).toBe(HAS_NATIVE ? "native" : "sodium");
});

test.skipIf(HAS_NATIVE)("asking for native where it is not built says how to build it", async () => {
  await expect(chooseBackend("native")).rejects.toThrow(/not built; with Rust .* run node ".*build\.js"/);
});

/** Verifies every claim, reports whether all were valid, and then signs and verifies until it is terminated. */
const BUSY_WORKER = `
  const { parentPort, workerData: { path, claims } } = require("node:worker_threads");
  const addon = require(path);
  const verifiers = claims.map(({ publicKey }) => addon.verifier(publicKey));
  const verifyEach = () => claims.every(({ signature, message }, index) => verifiers[index](signature, message));
  parentPort.postMessage(verifyEach());
  for (const key = new Uint8Array(32); verifyEach(); ) {
    addon.signer(key)(key, new Uint8Array(64));
    addon.verifier(key);
  }`;

async function busyWorker(claims) {
  const workerData = { path: resolve("native/build/addon.node"), claims };
  const worker = new Worker(BUSY_WORKER, { eval: true, workerData });
  expect(await once(worker, "message")).toEqual([true]);
  return worker;
}

describe.skipIf(!HAS_NATIVE)("the add-on", () => {
  // The first two tests run while this thread holds no key.
  test("shares tables among threads, bounds them, and frees them when the threads are terminated", async () => {
    const claims = honestClaims(140, 1, loadNative());
    const few = await Promise.all([busyWorker(claims.slice(0, 5)), busyWorker(claims.slice(0, 5))]);
    expect(loadAddon().tableCount()).toBe(5);
    const many = await busyWorker(claims);
    expect(loadAddon().tableCount()).toBe(128);
    await Promise.all([...few, many].map((worker) => worker.terminate()));
    expect(loadAddon().tableCount()).toBe(0);
  });

  test("finds the bad signatures in batches of any size, and makes no table for their keys", () => {
    const native = loadNative();
    const claims = honestClaims(600, 2, native);
    for (const size of [1, 2, 5, 128, 600]) {
      for (const bad of [[], [0], [size - 1], [1, 3, 511, 512]]) {
        const batch = claims
          .slice(0, size)
          .map((claim, index) => (bad.includes(index) ? withS(claim, (s) => s ^ 1n) : claim));
        expect(native.verifyAll(batch)).toEqual(batch.map((_, index) => !bad.includes(index)));
      }
    }
    expect(loadAddon().tableCount()).toBe(0);
  });

  test("refuses two bad signatures whose errors cancel in a plain sum", () => {
    const [first, second] = honestClaims(2, 3);
    const batch = [withS(first, (s) => s + 1n), withS(second, (s) => s - 1n)];
    expect(loadNative().verifyAll(batch)).toEqual([false, false]);
  });

  test("gives the same answers in a batch that mixes validators' keys with others", () => {
    const native = loadNative();
    const valid = [...honestClaims(2, 4), mixedOrder(0, 1), mixedOrder(1, 1)];
    const validators = [valid[0], valid[2]].map((claim) => ({ ...claim, verify: native.verifier(claim.publicKey) }));
    const batch = valid.flatMap((claim) => [claim, withS(claim, (s) => s ^ 1n)]);
    expect(native.verifyAll(batch)).toEqual(valid.flatMap(() => [true, false]));
    expect(validators.map(({ verify, signature, message }) => verify(signature, message))).toEqual([true, true]);
  });

  test("refuses arguments of the wrong kind or length, and never crashes", () => {
    const addon = loadAddon();
    const [{ publicKey, signature, message }] = honestClaims(1, 5);
    const detached = new Uint8Array(64);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    const wrong = [
      undefined,
      null,
      7,
      "text",
      {},
      new Uint16Array(32),
      new ArrayBuffer(32),
      new Uint8Array(33),
      detached,
    ];
    for (const value of wrong) {
      expect(addon.verifier(publicKey)(value, message)).toBe(false);
      expect(() => addon.verifier(value)).toThrow(TypeError);
      expect(() => addon.signer(value)).toThrow(TypeError);
      expect(() => addon.signer(publicKey)(message, value)).toThrow(TypeError);
      expect(() => addon.publicKey(publicKey, value)).toThrow(TypeError);
      expect(() => addon.verifyAll(value, new Uint8Array(1))).toThrow(TypeError);
    }
    const overlong = Buffer.concat([publicKey, signature, Buffer.alloc(4, 255)]);
    expect(() => addon.verifyAll(overlong, new Uint8Array(1))).toThrow(TypeError);
  });
});
