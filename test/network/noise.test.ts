import "../../src/network/with-resolvers.js";
import { generateKeyPair } from "@libp2p/crypto/keys";
import { noise } from "@libp2p/noise";
import { tcp } from "@libp2p/tcp";
import { yamux } from "@libp2p/yamux";
import { createLibp2p } from "libp2p";
import { expect, onTestFinished, test, vi } from "vitest";
import { deriveKeys } from "../../src/index.js";
import { createNode } from "../../src/network/libp2p.js";
import { limitReads } from "../../src/network/noise.js";
import { eventually } from "../support/rpc.js";

/** The plain libp2p, whose handshake gives the key that `edit` makes of its own. */
async function stranger(edit) {
  const privateKey = await generateKeyPair("Ed25519");
  const { type, raw } = privateKey.publicKey;
  const signer = { publicKey: { type, raw, ...edit }, sign: (bytes) => privateKey.sign(bytes) };
  return started(
    await createLibp2p({
      start: false,
      privateKey,
      addresses: { listen: ["/ip4/127.0.0.1/tcp/0"] },
      transports: [tcp()],
      connectionEncrypters: [(components) => noise()(Object.create(components, { privateKey: { value: signer } }))],
      streamMuxers: [yamux()],
    }),
  );
}

async function started(node) {
  await node.start();
  onTestFinished(() => node.stop());
  return node;
}

/** Says how each of a validator's handshakes ends, in the words of Noise. */
async function validator() {
  const options = { keys: deriveKeys("noise"), listen: { host: "127.0.0.1", port: 0 }, validators: 3 };
  const node = await started(await createNode({ ...options, admits: () => true }));
  const encrypter = node.components.upgrader.getConnectionEncrypters().get("/noise");
  const outcomes = [];
  for (const method of ["secureInbound", "secureOutbound"]) {
    const secure = encrypter[method];
    encrypter[method] = (...parameters) => {
      const secured = secure(...parameters);
      secured.then(
        () => outcomes.push("secured"),
        ({ message }) => outcomes.push(message),
      );
      return secured;
    };
  }
  return { node, outcomes };
}

const FALSE_DER = Buffer.from("30000201013000020102020184020163020163020163020163", "hex");

test.each([
  ["a true Ed25519 key", {}, "secured"],
  ["a false RSA key", { type: "RSA", raw: FALSE_DER }, "it does not offer an Ed25519 key and Yamux"],
  ["a false ECDSA key", { type: "ECDSA", raw: FALSE_DER }, "it does not offer an Ed25519 key and Yamux"],
  ["another kind's name on its key", { type: "secp256k1" }, "it does not offer an Ed25519 key and Yamux"],
])("a handshake with %s is judged before the key is parsed, whoever dials", async (_, edit, outcome) => {
  const [{ node, outcomes }, other] = [await validator(), await stranger(edit)];
  for (const [from, to] of [
    [other, node],
    [node, other],
  ])
    await from.dial(to.getMultiaddrs()[0], { force: true }).catch(() => {});
  await eventually(() => expect(outcomes).toEqual(Array(2).fill(expect.stringContaining(outcome))));
});

test("a Noise message may come in TCP's smallest segments, but not a byte at a time", () => {
  const [socket, connection] = [Object.assign(new EventTarget(), { abort: vi.fn() }), new EventTarget()];
  limitReads(socket, { connection });
  function messageIn(reads) {
    for (let read = 0; read < reads; read++) socket.dispatchEvent(new Event("message"));
    connection.dispatchEvent(new Event("message"));
  }
  for (let message = 0; message < 3; message++) messageIn(65_535 / 48);
  expect(socket.abort).not.toHaveBeenCalled();
  messageIn(2049);
  expect(socket.abort).toHaveBeenCalledOnce();
});
