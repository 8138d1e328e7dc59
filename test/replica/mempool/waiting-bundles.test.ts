import { expect, test, vi } from "vitest";
import { node } from "../../../src/crypto/node.js";
import { renewalOf, WINDOW } from "../../../src/replica/mempool/exactly-once.js";
import { WaitingBundles } from "../../../src/replica/mempool/waiting-bundles.js";
import { Bundle } from "../../../src/wire/bundle.js";

const nonce = (number) => number.toString(16).padStart(32, "0");
const entryOf = (bundle) => ({ id: node.hash(bundle.bytes), bundle, waiting: bundle.open });
const entry = (number, epoch, text = "a") => entryOf(Bundle.create(nonce(number), epoch, [Buffer.from(text)]));

function queueOf(entries) {
  const queue = new WaitingBundles(node.hash);
  for (const each of entries) queue.add(each);
  return queue;
}

test("a withdrawal takes every bundle with its nonce, and looks at no other", () => {
  const queue = queueOf(Array.from({ length: 1000 }, (_, number) => entry(number, 2 ** 40)));
  queue.settle({ applied: [], withdrawn: [nonce(0)] }, 1);
  queue.add(entry(7, 0, "b"));
  const reads = vi.spyOn(Bundle.prototype, "nonce", "get");
  expect(queue.settle({ applied: [], withdrawn: [nonce(7), nonce(7)] }, 2).withdrawn).toHaveLength(2);
  expect(reads.mock.calls.length).toBeLessThan(10);
  reads.mockRestore();
  expect(queue.size).toBe(998);
});

test("a renewal keeps its place, and takes that of a copy that came early", () => {
  const [old, other] = [entry(1, 0), entry(2, 5)];
  const copy = entryOf(renewalOf(old.bundle, old.waiting));
  const queue = queueOf([old, other, copy]);
  expect(queue.settle({ applied: [], withdrawn: [] }, WINDOW).renewed).toEqual([copy]);
  expect([...queue.values()]).toEqual([copy, other]);
  expect(queue).toMatchObject({ size: 2, bytes: 2 * other.bundle.bytes.length });
});
