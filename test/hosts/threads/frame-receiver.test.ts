import { expect, test } from "vitest";
import { noble } from "../../../src/crypto/noble.js";
import { makePlan } from "../../../src/harness/make-plan.js";
import { SharedCounters } from "../../../src/harness/shared-counters.js";
import { FrameReceiver } from "../../../src/hosts/threads/frame-receiver.js";
import { MOST_UNREAD_BYTES, UnreadBytes } from "../../../src/hosts/threads/unread-bytes.js";
import { resolveScenario } from "../../../src/scenario/resolve.js";
import { Codec } from "../../../src/wire/codec.js";

const bytes = Buffer.alloc(2 ** 17);

/** Node 0's inbox, whose validator reads only when told. Frames come a second apart, so that no rate is exceeded. */
async function inbox() {
  const { plan } = makePlan(await resolveScenario({}, "cluster"), "cluster");
  const shared = SharedCounters.create(7);
  const codec = new Codec(plan.chainId, 6);
  const [tasks, port] = [[], []];
  let nowMs = 0;
  const receiver = new FrameReceiver({
    plan,
    shared,
    counters: shared.thread(6),
    backend: noble,
    clock: { now: () => nowMs, soon: (task) => tasks.push(task) },
    profiler: { traced: (_, task) => task },
  });
  receiver.attach(0, undefined, (batch) => port.push(batch));
  return {
    port,
    send(message) {
      nowMs += 1000;
      receiver.fromPeer(0, { sender: message.from, bytes: codec.encode(message), sentMs: nowMs, dueMs: nowMs });
      for (const task of tasks.splice(0)) task();
    },
    read() {
      port.shift();
      shared.batchesRead(0).add();
    },
  };
}

test.each([
  { type: "txs", bundles: [bytes], withdrawals: [] },
  { type: "snapshotPart", height: 1, part: 0, bytes },
])("a peer's $type messages do not pile up before a validator that is not reading", async (message) => {
  const { port, send, read } = await inbox();
  for (let count = 0; count < 200; count++) send({ ...message, from: 1 });
  expect(port).toHaveLength(127);

  send({ ...message, from: 2 });
  expect(port).toHaveLength(128);

  read();
  for (let count = 0; count < 3; count++) send({ ...message, from: 1 });
  expect(port.map(([{ from }]) => from).slice(-3)).toEqual([1, 2, 1]);
});

test("small messages are bounded in number, and the count of batches may wrap", () => {
  let read = 2 ** 31 - 1;
  const unread = new UnreadBytes(() => read);
  let taken = 0;
  for (; unread.hasRoom(1); taken++) unread.add(1, 0);
  unread.batchPosted();
  expect([taken, unread.hasRoom(1)]).toEqual([MOST_UNREAD_BYTES / 2 ** 10, false]);
  read = -(2 ** 31);
  expect(unread.hasRoom(1)).toBe(true);
});
