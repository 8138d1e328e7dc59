import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import { homeFiles } from "../../hosts/processes/home/files.js";
import { refuseIfInUse } from "../../store/lock.js";
import { MANIFEST, type Manifest, readManifest, storedNodes } from "../../store/manifest.js";

export interface StoredLog {
  readonly node: number;
  readonly directory: string;
  readonly syncedBytes: number;
}

/** The logs in data directories and homes, in the order of their nodes. They must all be of one chain. */
export function findLogs(paths: readonly string[]): { manifest: Manifest; logs: StoredLog[] } {
  const logs = new Map<number, StoredLog>();
  let first: Manifest | undefined;
  for (const path of paths) {
    const directory = dataDirectoryOf(path);
    const manifest = readManifest(directory);
    refuseIfInUse(directory);
    first ??= manifest;
    if (manifest.chainId !== first.chainId)
      throw new InputError(`${path} holds another chain than ${paths[0]}. Verify one chain at a time.`);
    for (const node of storedNodes(manifest)) {
      const other = logs.get(node)?.directory;
      if (other) throw new InputError(`${other} and ${directory} both hold node ${node}'s log. Give one of them.`);
      logs.set(node, { node, directory, syncedBytes: manifest.syncedBytes[node] ?? 0 });
    }
  }
  if (!first) throw new InputError("there is nothing to verify. Give a data directory, or homes.");
  return { manifest: first, logs: [...logs.values()].sort((a, b) => a.node - b.node) };
}

function dataDirectoryOf(path: string): string {
  const { genesis, data } = homeFiles(path);
  if (existsSync(join(path, MANIFEST)) || !existsSync(genesis)) return path;
  if (existsSync(join(path, "node0")))
    throw new InputError(`${path} is a whole testnet. Give its homes, such as ${join(path, "node*")}.`);
  return data;
}
