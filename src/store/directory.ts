import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { InputError, messageOf } from "../base/errors.js";
import { noble } from "../crypto/noble.js";
import { chainIdOf } from "../wire/chain-id.js";
import { DRAFT_SUFFIX, replaceFile, syncAncestors, syncDirectory, type TextFile } from "./files.js";
import { isLitter } from "./litter.js";
import { isLockFile, lock, removeDeadLocks } from "./lock.js";
import { FORMAT, MANIFEST, type Manifest, manifestFile, readManifest, storedNodes } from "./manifest.js";
import { logPath, NamedFiles } from "./node-files.js";

type Identity = Pick<Manifest, "protocol" | "maxFaulty" | "powers" | "publicKeys" | "byzantine"> &
  Pick<Manifest, "nonce" | "node" | "signsFrom">;

const INDEX = "index";

/** Where a node's server keeps its index. It is made from the blocks, so it may be missing, stale or of another chain. */
export function indexPath(directory: string, node: number): string {
  return join(directory, INDEX, `node-${node}`);
}

/** A locked directory that holds one cluster's logs, or one validator's. Whatever it refuses, it leaves as it was. */
export class DataDirectory {
  /** The manifest of this run: in today's format, and with this run's Byzantine nodes. */
  readonly manifest: Manifest;
  /**
   * Present if `manifest` differs from the one on disk. Write it after every node has passed its checks, and before any
   * node writes. It is all that a migration from format 1 replaces, since the old records stay as they are.
   */
  readonly manifestUpdate: TextFile | undefined;
  private readonly unlock: () => void;
  private accepted = false;

  constructor(
    readonly path: string,
    private readonly identity: Identity,
  ) {
    try {
      mkdirSync(path, { recursive: true });
      this.unlock = lock(path);
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(
        `cannot use ${path} as a data directory (${messageOf(error)}). Give a directory that you can write to.`,
      );
    }
    try {
      const stored = this.isNew() ? this.create() : readManifest(path);
      this.checkFits(stored);
      const byzantine = [...new Set([...stored.byzantine, ...identity.byzantine])];
      const signsFrom = Math.max(stored.signsFrom ?? 0, identity.signsFrom ?? 0);
      this.manifest = { ...stored, format: FORMAT, byzantine, ...(signsFrom > 0 && { signsFrom }) };
      this.manifestUpdate = isDeepStrictEqual(this.manifest, stored) ? undefined : manifestFile(path, this.manifest);
    } catch (error) {
      this.unlock();
      throw error;
    }
  }

  /** Call once every node has passed its checks. */
  accept(): void {
    this.accepted = true;
    removeDeadLocks(this.path);
  }

  /** `stoppedAt` has the log lengths of the nodes that stopped cleanly. */
  close(stoppedAt?: Readonly<Record<number, number>>): void {
    try {
      if (!this.accepted || !stoppedAt) return;
      const syncedBytes = this.manifest.syncedBytes.map((before, node) => stoppedAt[node] ?? before);
      replaceFile(manifestFile(this.path, { ...this.manifest, syncedBytes }));
    } finally {
      this.unlock();
    }
  }

  /** Empty, but for litter, an index and what an interrupted `create` leaves. */
  private isNew(): boolean {
    const isEmptyLog = (name: string) => /^node-\d+\.log$/.test(name) && statSync(join(this.path, name)).size === 0;
    const isIndex = (name: string) =>
      name === INDEX &&
      statSync(join(this.path, name)).isDirectory() &&
      readdirSync(join(this.path, name)).every((entry) => /^node-\d+$/.test(entry) || isLitter(entry));
    return readdirSync(this.path).every(
      (name) =>
        isLitter(name) || isLockFile(name) || name === MANIFEST + DRAFT_SUFFIX || isEmptyLog(name) || isIndex(name),
    );
  }

  /** The manifest comes last, so that it never exists on disk without the logs and the directories above them. */
  private create(): Manifest {
    const { path, identity } = this;
    const nonce = identity.nonce ?? randomBytes(32).toString("hex");
    const chainId = chainIdOf({ ...identity, nonce }, identity.publicKeys, noble.hash);
    const syncedBytes = identity.powers.map(() => 0);
    const manifest: Manifest = { format: FORMAT, firstFormat: FORMAT, chainId, nonce, ...identity, syncedBytes };
    for (const node of storedNodes(manifest)) writeFileSync(logPath(path, node), "");
    syncDirectory(path);
    syncAncestors(path);
    replaceFile(manifestFile(path, manifest));
    return manifest;
  }

  private checkFits(stored: Manifest): void {
    const given = this.identity;
    const refuse = (made: string, mend: string) => {
      throw new InputError(`${this.path} was made for ${made}. Use ${mend}, or another --data-dir.`);
    };
    if (stored.node !== given.node) refuse(`node ${stored.node} alone, in its home`, "start --home");
    if (stored.protocol !== given.protocol) refuse(`the ${stored.protocol} protocol`, `--protocol ${stored.protocol}`);
    const nodes = stored.powers.length;
    if (nodes !== given.powers.length) refuse(`${nodes} validators, not ${given.powers.length}`, `--nodes ${nodes}`);
    if (!isDeepStrictEqual(stored.powers, given.powers))
      refuse("validators with other powers", `--powers ${stored.powers}`);
    if (stored.maxFaulty !== given.maxFaulty) refuse(`f = ${stored.maxFaulty}`, `--max-faulty ${stored.maxFaulty}`);
    if (!isDeepStrictEqual(stored.publicKeys, given.publicKeys))
      refuse("validators with other keys", "the --seed that made it");
    const missing = storedNodes(stored)
      .map((node) => logPath(this.path, node))
      .find((path) => new NamedFiles(path).heights("log").length === 0);
    if (missing)
      throw new InputError(
        `${this.path} is damaged: ${missing} is missing. Restore it from a copy, or use another --data-dir.`,
      );
  }
}
