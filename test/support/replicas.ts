import { GuardedApp } from "../../src/app/guard.js";
import { Random } from "../../src/base/random.js";
import { fast } from "../../src/consensus/fast.js";
import { modelled, modelledKey } from "../../src/hosts/simulator/modelled.js";
import { Processor, Timeline } from "../../src/hosts/simulator/time.js";
import { assembleReplica } from "../../src/replica/assemble.js";
import { createCommittee } from "../../src/replica/committee.js";
import { createAuthenticator } from "../../src/replica/inbox/authenticator.js";
import { Inbox } from "../../src/replica/inbox/inbox.js";
import { MemoryStore } from "../../src/store/memory.js";
import { Codec } from "../../src/wire/codec.js";

export const chainId = "ab".repeat(32);
const IDS = [0, 1, 2, 3, 4, 5];
export const committee = createCommittee(fast, [1, 1, 1, 1, 1, 1], 1);
const codec = new Codec(chainId, 6);
const { hash } = modelled;
const ignore = () => {};

/**
 * Six replicas in virtual time that take transactions of their own, with no coordinator. Links take 5 ms, and lose what
 * `net.loses` says. Each application has `methods`, or those that `methods(node)` gives, and keeps what it applies in its node's `applied`.
 * `parts` are given to each replica, and may be a function of the node and its id.
 */
export async function replicas(methods = {}, parts = {}) {
  const timeline = new Timeline();
  const net = {
    loses: () => false,
    send(from, to, message) {
      const frame = Buffer.from(codec.encode(message));
      for (const peer of to.filter((peer) => !net.loses(from, peer, message))) {
        const { clock, inbox } = net.nodes[peer];
        clock.after(5, () => inbox.receive(from, codec.decode(frame), frame.length));
      }
    },
    async runFor(ms) {
      let over = false;
      timeline.at(timeline.nowMs + ms, () => {
        over = true;
      });
      await timeline.run(() => over);
    },
    submit: (node, ...texts) => net.nodes[node].replica.submit(texts.map((text) => Buffer.from(text))),
    crash(node) {
      net.nodes[node].clock.alive = false;
    },
  };

  async function createNode(self) {
    const node = { clock: new Processor(timeline), position: { height: 0, round: 0 }, applied: [], refused: [] };
    const { clock, position } = node;
    const application = {
      ...(typeof methods === "function" ? methods(node) : methods),
      apply: ({ txs }) => String(node.applied.push(...txs.map(String))),
    };
    const guard = { node: self, timeoutMs: 60_000, startMs: 60_000, hash, waitingOn: ignore, warn: ignore };
    const random = new Random(self);
    node.replica = assembleReplica({
      self,
      chainId,
      committee,
      clock,
      position,
      hash,
      app: await GuardedApp.start(async () => application, guard),
      sign: modelled.signer({ publicKey: modelledKey(self) }),
      store: new MemoryStore(2 ** 24),
      transport: { send: (to, message) => net.send(self, to, message) },
      observer: new Proxy({}, { get: () => ignore }),
      timing: { timeoutPropose: 60, timeoutPrecommit: 20, repairInterval: 30 },
      randomBytes: (length) => random.bytes(length),
      mempoolSize: 1000,
      txTimeoutMs: 1000,
      blockTxs: 64,
      ...(typeof parts === "function" ? parts(node, self) : parts),
    }).replica;
    node.replica.onRefused = (tx, reason) => node.refused.push(`${tx}: ${reason}`);
    const checks = createAuthenticator(chainId, IDS.map(modelledKey), modelled);
    const deliver = (batch) => node.replica.receive(batch);
    node.inbox = new Inbox({ self, committee, position, clock, checks, deliver, holdMs: 10, dropped: ignore });
    await node.replica.recover(0);
    node.replica.start(Infinity);
    return node;
  }

  net.nodes = await Promise.all(IDS.map(createNode));
  return net;
}
