/**
 * Locks that the operating system holds on an open file, and drops when the file is closed, however its process ends.
 * They belong to one opening of the file and not to a process, so that another thread may test one without releasing it.
 */
import { createRequire } from "node:module";

/** Its version is pinned, because 1.6.0 crashes Node 20 as it loads. */
interface FsNativeExtensions {
  waitForLockSync(fd: number): void;
  tryLock(fd: number, options: { shared: boolean }): boolean;
}

/** Undefined where the package has no binary for this platform, or the file system has no locks. */
function ifSupported<T>(use: (locks: FsNativeExtensions) => T): T | undefined {
  try {
    return use(createRequire(import.meta.url)("fs-native-extensions"));
  } catch {
    return undefined;
  }
}

/** Locks a file that others only ever test. False where there are no such locks. */
export function takeOsLock(fd: number): boolean {
  const taken = ifSupported((locks) => {
    locks.waitForLockSync(fd);
    return true;
  });
  return taken ?? false;
}

/** The file need only be open for reading, and must be closed promptly. Undefined where there is no telling. */
export function isOsLocked(fd: number): boolean | undefined {
  return ifSupported((locks) => !locks.tryLock(fd, { shared: true }));
}
