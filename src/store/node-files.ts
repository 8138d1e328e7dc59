/** Where one node's log segments and snapshots lie. Each is known by a height: a segment's first, or a snapshot's own. */
import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { DRAFT_SUFFIX, syncDirectory } from "./files.js";
import type { LogFile } from "./log.js";

export type FileKind = "log" | "snapshot";

export interface NodeFiles {
  /** How many segments there is room for. */
  readonly mostSegments: number;
  /** In ascending order. */
  heights(kind: FileKind): number[];
  file(kind: FileKind, height: number): LogFile;
  /** `fill` writes to an empty file and flushes it. Whenever this is interrupted, the file is whole or absent. */
  create(kind: FileKind, height: number, fill: (file: LogFile) => void): void;
  remove(kind: FileKind, height: number): void;
}

export function logPath(directory: string, node: number): string {
  return join(directory, `node-${node}.log`);
}

export function nameOf(file: LogFile): string {
  return typeof file === "string" ? file : "a temporary file";
}

/** Beside `node-0.log`, which starts at height 1, lie files such as `node-0.100.snapshot` and `node-0.101.log`. */
export class NamedFiles implements NodeFiles {
  readonly mostSegments = Infinity;
  private readonly directory: string;
  private readonly stem: string;

  constructor(private readonly firstLog: string) {
    this.directory = dirname(firstLog);
    this.stem = basename(firstLog, ".log");
  }

  heights(kind: FileKind): number[] {
    const heights = readdirSync(this.directory).flatMap((name) => {
      if (name === basename(this.firstLog)) return kind === "log" ? [1] : [];
      const [, stem, height, suffix] = /^(.+)\.([1-9]\d{0,9})\.(\w+)$/.exec(name) ?? [];
      return stem === this.stem && suffix === kind ? [Number(height)] : [];
    });
    return heights.sort((a, b) => a - b);
  }

  file(kind: FileKind, height: number): string {
    return kind === "log" && height === 1 ? this.firstLog : join(this.directory, `${this.stem}.${height}.${kind}`);
  }

  create(kind: FileKind, height: number, fill: (file: LogFile) => void): void {
    // All drafts have one name, so that one that a crash leaves behind is written over by the next.
    const draft = join(this.directory, this.stem + DRAFT_SUFFIX);
    writeFileSync(draft, "");
    fill(draft);
    renameSync(draft, this.file(kind, height));
    syncDirectory(this.directory);
  }

  /** Each removal is flushed, so that a power cut cannot bring back a segment without the ones after it. */
  remove(kind: FileKind, height: number): void {
    rmSync(this.file(kind, height), { force: true });
    syncDirectory(this.directory);
  }
}
