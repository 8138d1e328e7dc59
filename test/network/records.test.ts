import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeRecord, RecordReader } from "../../src/network/records.js";
import { MOST_QUEUED, MOST_WRITE_BYTES, SendQueue } from "../../src/network/send-queue.js";

function read(chunks, accepts = (_kind, _length) => true) {
  const records = [];
  const reader = new RecordReader({ accepts, record: (kind, body) => records.push([kind, [...body]]) });
  for (const chunk of chunks) reader.read(chunk);
  return records;
}

test("records come out whole, wherever the chunks end", () => {
  const record = fc.tuple(fc.nat(255), fc.array(fc.nat(255), { maxLength: 40 }));
  fc.assert(
    fc.property(fc.array(record), fc.integer({ min: 1, max: 50 }), (records, size) => {
      const bytes = Buffer.concat(records.map(([kind, body]) => encodeRecord(kind, Buffer.from(body))));
      const starts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => index * size);
      expect(read(starts.map((start) => bytes.subarray(start, start + size)))).toEqual(records);
    }),
    { seed: 1 },
  );
});

test("a record that is not accepted is skipped, and the next is read", () => {
  const chunks = [encodeRecord(1, Buffer.alloc(100, 7)), encodeRecord(2, Buffer.of(9))];
  expect(read(chunks, (_, length) => length < 100)).toEqual([[2, [9]]]);
});

test("a length is judged before any memory is taken for it", () => {
  const before = process.memoryUsage().arrayBuffers;
  const lengths = [];
  read([Buffer.from("ffffffff01", "hex")], (_, length) => lengths.push(length) === 0);
  expect(lengths).toEqual([2 ** 32 - 1]);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 20);
});

const drained = (queue) => {
  const writes = [];
  for (let bytes = queue.take(); bytes; bytes = queue.take()) writes.push(bytes);
  return writes;
};

test("a queue joins small records, and cuts large ones, into writes of a bounded size", () => {
  const queue = new SendQueue();
  for (const size of [10, 20, 100_000, 30]) queue.add(Buffer.alloc(size));
  expect(queue.smallestBytes).toBe(10);
  expect(drained(queue).map(({ length }) => length)).toEqual([MOST_WRITE_BYTES, 100_060 - MOST_WRITE_BYTES]);
  expect(queue.smallestBytes).toBe(Infinity);
});

test.each([1, 2 ** 22])("a full queue of %d-byte records keeps the newest, within its bounds", (size) => {
  const queue = new SendQueue();
  const old = Buffer.alloc(size, 1);
  for (let count = 0; count < 10_000; count++) queue.add(old);
  queue.add(Buffer.alloc(size, 2));
  const kept = Buffer.concat(drained(queue));
  expect(kept.length).toBe(size * Math.min(MOST_QUEUED.records, Math.floor(MOST_QUEUED.bytes / size)));
  expect(kept.at(-1)).toBe(2);
});

test("a record that has partly left is finished, however many come after it", () => {
  const queue = new SendQueue();
  queue.add(Buffer.alloc(2 ** 22, 1));
  const first = queue.take();
  expect(queue.smallestBytes).toBe(2 ** 22);
  for (let count = 0; count < 5; count++) queue.add(Buffer.alloc(2 ** 22, 2));
  expect(Buffer.concat([first, ...drained(queue)]).indexOf(2)).toBe(2 ** 22);
});
