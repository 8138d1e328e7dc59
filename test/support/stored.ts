import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { logPath } from "../../src/store/disk.js";
import { scratch } from "./cli.js";

/** Five heights by six nodes, and an undecided sixth, in store format 1. Every later release must open it. */
export function stored() {
  const directory = scratch();
  cpSync("test/fixtures/store-1", directory, { recursive: true });
  return directory;
}

export function editManifest(directory, change) {
  const path = join(directory, "manifest.json");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), ...change }));
}

export function flipByte(directory, node) {
  const bytes = readFileSync(logPath(directory, node));
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(logPath(directory, node), bytes);
}
