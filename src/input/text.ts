import { closeSync, openSync, readSync } from "node:fs";
import { createRequire } from "node:module";
import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";

const CAUSES: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
};

/** Takes a remark about input that was accepted, but may not mean what its author intended. */
export type Warn = (message: string) => void;

/** Reads a file's text, with `\n` line ends and plain spaces. Every file that users give comes in here. */
export function readText(path: string, warn?: Warn): string {
  const text = decode(readBounded(path), path, warn);
  // Ctrl-Z ends files from some old Windows tools.
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00A0\u202F]/g, " ")
    .replace(/[\u200B\uFEFF]/g, "")
    .replace("\x1A", "");
}

function decode(bytes: Buffer, path: string, warn: Warn | undefined): string {
  const encoding = encodingOf(bytes);
  const asUtf8 = () => bytes.toString();
  const firstBadLine = () =>
    asUtf8()
      .split(/[\0\uFFFD]/, 1)[0]
      ?.split("\n").length;
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // A file in which other characters beyond ASCII are good UTF-8 is damaged, and is not in another encoding.
    const partlyUtf8 = /[\u0080-\uFFFC]/.test(asUtf8());
    const text = encoding === "utf-8" && !partlyUtf8 ? decodeWindows1252(bytes) : undefined;
    if (text !== undefined) {
      // Nothing in a file tells one legacy code page from another.
      warn?.(`${path}, line ${firstBadLine()}: this is not UTF-8, so the file was read as Windows-1252.`);
      return text;
    }
  }
  throw new InputError(
    `${path}, line ${firstBadLine()}: the encoding is neither UTF-8, UTF-16 nor Windows-1252. Save the file as UTF-8.`,
  );
}

/** Node 20's `TextDecoder` takes this encoding for Latin-1, and so loses its dashes, quotes and euro sign. */
function decodeWindows1252(bytes: Buffer): string | undefined {
  const iconv: typeof import("iconv-lite") = createRequire(import.meta.url)("iconv-lite");
  const text = iconv.decode(bytes, "windows-1252");
  return /[\0\uFFFD]/.test(text) ? undefined : text;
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
