import { toHex } from "../../crypto/backend.js";
import type { Plan } from "../../harness/plan.js";
import { DataDirectory } from "../../store/directory.js";
import { logPath } from "../../store/disk.js";
import { closeTemporarySlots, openTemporarySlots } from "../../store/temporary.js";
import type { Storage } from "./setup.js";

/** A cluster's logs, held by the caller's thread so that they are released even if every other thread dies. */
export interface HeldStorage {
  readonly storage: Storage;
  /** What a data directory knows of its chain, and a scenario does not. */
  readonly chain?: Pick<Plan, "chainId" | "firstFormat">;
  /** Every node has opened its log. */
  accept(): void;
  /** Call once every thread is gone. */
  release(syncedBytes?: Readonly<Record<number, number>>): void;
}

export function holdStorage({ scenario, publicKeys }: Plan): HeldStorage {
  const { dataDir, protocol, powers, maxFaulty, byzantine } = scenario;
  if (!dataDir) {
    const logs = openTemporarySlots(powers.length);
    return {
      storage: { logs, temporary: true, syncedBytes: [] },
      accept() {},
      release: () => closeTemporarySlots(logs),
    };
  }
  const directory = new DataDirectory(dataDir, {
    protocol,
    maxFaulty,
    powers,
    publicKeys: publicKeys.map(toHex),
    byzantine: Object.keys(byzantine).map(Number),
  });
  const { manifest } = directory;
  return {
    storage: {
      logs: powers.map((_, node) => logPath(dataDir, node)),
      temporary: false,
      syncedBytes: manifest.syncedBytes,
      manifestUpdate: directory.manifestUpdate,
    },
    chain: { chainId: manifest.chainId, firstFormat: manifest.firstFormat },
    accept: () => directory.accept(),
    release: (syncedBytes) => directory.close(syncedBytes),
  };
}
