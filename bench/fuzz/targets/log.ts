/**
 * A random edit almost never passes a checksum. So an input whose first byte is even is a list of records, each a height
 * and a payload, which get good checksums. After an odd first byte comes the file itself.
 */
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../src/base/errors.js";
import { packagePath } from "../../../src/base/paths.js";
import { DiskStore } from "../../../src/store/disk.js";
import { Log } from "../../../src/store/log.js";
import { encodeHeader } from "../../../src/store/record-header.js";
import type { Store } from "../../../src/store/store.js";
import { commitsOf, relayOf } from "../../decoding/frames.js";
import type { Target } from "../target.js";

const [AS_RECORDS, AS_FILE] = [Buffer.of(0), Buffer.of(1)];
/** Between records, so that an edit may change a payload's length. */
const SEPARATOR = "\n--\n";

export default function logTarget(directory: string): Target {
  const path = join(directory, "node.log");
  return {
    seeds() {
      writeSampleLog(path);
      return [path, packagePath("test", "fixtures", "store-1", "node-0.log")].flatMap((file) => [
        Buffer.concat([AS_FILE, readFileSync(file)]),
        Buffer.concat([AS_RECORDS, recordsOf(file)]),
      ]);
    },
    prepare(input) {
      if ((input[0] ?? 0) % 2 === 1) replaceFile(path, input.subarray(1));
      else writeRecords(path, input.subarray(1));
    },
    read() {
      let store: DiskStore;
      try {
        store = new DiskStore(path, 0, "read");
      } catch (error) {
        if (error instanceof InputError) return undefined;
        throw error;
      }
      // A log that has opened must give up every block that it claims, in any order.
      try {
        for (let height = store.latest; height > 0; height--)
          if (!store.commit(height)) throw new Error(`height ${height} of ${store.latest} is missing`);
        return store.latest;
      } finally {
        store.close();
      }
    },
  };
}

/** Two heights in today's format, and the signing state of a third. */
function writeSampleLog(path: string): void {
  replaceFile(path, "");
  const store: Store & Pick<DiskStore, "close"> = new DiskStore(path);
  const none = { round: -1, id: null };
  const state = { round: 0, step: "precommit", proposed: false, valid: none, locked: none } as const;
  const signing = { state, messages: relayOf(2, 6).votes };
  for (const commit of commitsOf(2, 100, 1).commits) {
    store.saveSigning(signing);
    store.saveCommit(commit, commit.id);
  }
  store.saveSigning(signing);
  store.sync();
  store.close();
}

/** Some file systems flush a file that is truncated and written again, which would slow the search many times over. */
function replaceFile(path: string, content: Uint8Array | string): void {
  rmSync(path, { force: true });
  writeFileSync(path, content);
}

function recordsOf(path: string): Buffer {
  const log = new Log(path, "read");
  const records: string[] = [];
  for (let record = log.record(0); record; record = log.record(record.end))
    records.push(String.fromCharCode(record.height) + record.payload.toString("latin1"));
  log.close();
  return Buffer.from(records.join(SEPARATOR), "latin1");
}

function writeRecords(path: string, records: Buffer): void {
  const parts = records
    .toString("latin1")
    .split(SEPARATOR)
    .flatMap((record) => {
      const payload = Buffer.from(record.slice(1), "latin1");
      return [encodeHeader(record.charCodeAt(0) || 0, payload), payload];
    });
  replaceFile(path, Buffer.concat(parts));
}
