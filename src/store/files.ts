/** File operations that outlast a power cut. A file's name is durable only once its directory has been flushed. */
import { closeSync, fsyncSync, openSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** The suffix of a replacement that has not yet taken its file's place. */
export const DRAFT_SUFFIX = ".new";
const CANNOT_FLUSH = ["EACCES", "EPERM", "EINVAL", "EROFS", "ENOTSUP"];

export interface TextFile {
  readonly path: string;
  readonly text: string;
}

/** Whenever this is interrupted, the file is wholly old or wholly new. */
export function replaceFile({ path, text }: TextFile): void {
  writeFileSync(path + DRAFT_SUFFIX, text, { flush: true });
  renameSync(path + DRAFT_SUFFIX, path);
  syncDirectory(dirname(path));
}

export function syncDirectory(path: string): void {
  // Windows cannot open a directory.
  if (process.platform === "win32") return;
  const fd = openSync(path, "r");
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Flushes every directory above `path`, since any of them may be new, even one that this process did not make. */
export function syncAncestors(path: string): void {
  for (let child = realpathSync(path); dirname(child) !== child; child = dirname(child)) {
    try {
      syncDirectory(dirname(child));
    } catch (error) {
      // An ancestor may belong to another user, or lie on a file system that is never written.
      if (!CANNOT_FLUSH.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    }
  }
}
