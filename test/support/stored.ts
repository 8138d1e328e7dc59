import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { sha256 } from "../../src/crypto/backend.js";
import { InputError, run, startCluster } from "../../src/index.js";
import { logPath } from "../../src/store/disk.js";
import { tableOf } from "../../src/wire/snapshot-parts.js";
import { scratch, snapshot } from "./cli.js";
import { opened } from "./records.js";

/** A copy of a directory that every later release must open. `store-1` has five heights by six nodes, in format 1. */
export function stored(fixture = "store-1") {
  const directory = scratch();
  cpSync(join("test/fixtures", fixture), directory, { recursive: true });
  return directory;
}

export const manifestOf = (directory) => JSON.parse(readFileSync(join(directory, "manifest.json"), "utf8"));

export function editManifest(directory, change) {
  writeFileSync(join(directory, "manifest.json"), JSON.stringify({ ...manifestOf(directory), ...change }));
}

export function flipByte(directory, node) {
  const bytes = readFileSync(logPath(directory, node));
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(logPath(directory, node), bytes);
}

/** Opens a cluster for as long as `use` takes, and returns the cluster's result with what `use` gave as `value`. */
export async function withCluster(options, use = () => {}) {
  const cluster = await startCluster(options);
  try {
    const value = await use(cluster);
    return { ...(await cluster.stop()), value };
  } finally {
    await cluster.stop();
  }
}

export async function expectRefusedUnchanged(options, cause) {
  const before = snapshot(options.dataDir);
  const error = await run({ heights: 1, ...options }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(cause);
  expect(snapshot(options.dataDir)).toEqual(before);
}

/** Moves a node's store on to `height`, with the state of its last snapshot. */
export function jumpStore(directory, node, height) {
  opened(logPath(directory, node), (store) => {
    const info = store.snapshots.at(-1);
    const bytes = Buffer.from(store.snapshotBytes(info.height));
    bytes.writeUInt32BE(height);
    store.jumpTo({ ...info, height, bytes, digest: sha256(tableOf(bytes, sha256)) });
  });
}
