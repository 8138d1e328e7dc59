import { closeSync, openSync, readSync } from "node:fs";
import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";

const CAUSES: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
};

/** A file's text, in UTF-8 or UTF-16, with `\n` line ends and plain spaces. Every file that users give comes in here. */
export function readText(path: string): string {
  const bytes = readBounded(path);
  let text: string | undefined;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {}
  if (text === undefined || text.includes("\0")) {
    const line = bytes
      .toString()
      .split(/[\0\uFFFD]/)[0]
      ?.split("\n").length;
    throw new InputError(`${path}, line ${line}: the encoding is neither UTF-8 nor UTF-16. Save the file as UTF-8.`);
  }
  // Ctrl-Z ends files from some old Windows tools.
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00A0\u202F]/g, " ")
    .replace(/[\u200B\uFEFF]/g, "")
    .replace("\x1A", "");
}

/** Reads no more than the limit, since a pipe or a device has no size to check first. */
function readBounded(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(LIMITS.fileBytes + 1);
  let length = 0;
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    for (let got = 1; got > 0 && length < bytes.length; length += got) {
      got = readSync(fd, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new InputError(`cannot read ${path}: ${cause}. Check the path.`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  if (length > LIMITS.fileBytes) {
    throw new InputError(`${path} is over the limit of ${LIMITS.fileBytes / 2 ** 20} MiB. Use a smaller file.`);
  }
  return bytes.subarray(0, length);
}

/** Tells UTF-16 by its byte-order mark or, without one, by the zero byte of an ASCII first character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}
