import { randomUUID } from "node:crypto";
import { closeSync, openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/**
 * Opens empty files that have no name, so that the system frees them however the process ends, with no need of a
 * signal handler. Any thread of this process can use the descriptors.
 */
export function openTemporaryFiles(count: number): number[] {
  const fds: number[] = [];
  try {
    while (fds.length < count) {
      const path = join(tmpdir(), `fast-tendermint-${randomUUID()}.log`);
      fds.push(openSync(path, "wx+", 0o600));
      unlinkSync(path);
    }
    return fds;
  } catch (error) {
    closeAll(fds);
    throw error;
  }
}

export function closeAll(fds: readonly number[]): void {
  for (const fd of fds) closeSync(fd);
}
