import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { toHex } from "../../crypto/backend.js";
import type { Plan } from "../../harness/plan.js";
import { DataDirectory } from "../../store/directory.js";
import { logPath } from "../../store/disk.js";
import type { Storage } from "./setup.js";

/** A cluster's directory, held by the caller's thread so that it is released even if every other thread dies. */
export interface HeldStorage {
  readonly storage: Storage;
  /** Every node has opened its log. */
  accept(): void;
  release(syncedBytes?: Readonly<Record<number, number>>): void;
}

export function holdStorage({ scenario, chainId, publicKeys }: Plan): HeldStorage {
  const { dataDir, protocol, powers, maxFaulty, byzantine } = scenario;
  if (dataDir) {
    const identity = {
      protocol,
      chainId,
      maxFaulty,
      powers,
      publicKeys: publicKeys.map(toHex),
      byzantine: Object.keys(byzantine).map(Number),
    };
    const directory = new DataDirectory(dataDir, identity);
    return {
      storage: { directory: dataDir, temporary: false, syncedBytes: directory.syncedBytes },
      accept: () => directory.accept(),
      release: (syncedBytes) => directory.close(syncedBytes),
    };
  }
  const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-"));
  for (const node of powers.keys()) writeFileSync(logPath(directory, node), "");
  const release = () => {
    process.off("exit", release);
    rmSync(directory, { recursive: true, force: true });
  };
  // For a script that exits without stopping its cluster.
  process.on("exit", release);
  return { storage: { directory, temporary: true, syncedBytes: [] }, accept() {}, release };
}
