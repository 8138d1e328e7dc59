import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { InputError, messageOf } from "../base/errors.js";
import { PROTOCOL_NAMES } from "../consensus/protocols.js";
import { logPath } from "./disk.js";
import { isLockFile, lock, removeDeadLocks } from "./lock.js";

const FORMAT = 1;
const MANIFEST = "manifest.json";
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const hex32 = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));

const ManifestSchema = v.pipe(
  v.object({
    format: v.literal(FORMAT),
    protocol: v.picklist(PROTOCOL_NAMES),
    chainId: hex32,
    maxFaulty: count,
    powers: v.pipe(v.array(count), v.nonEmpty()),
    publicKeys: v.array(hex32),
    /** Nodes that were Byzantine in any run, whose signatures promise nothing. */
    byzantine: v.array(count),
    /** Each log's length at the last clean stop, which tells a truncated log from a torn write. */
    syncedBytes: v.array(count),
  }),
  v.check(
    ({ powers, publicKeys, syncedBytes }) =>
      powers.length === publicKeys.length && powers.length === syncedBytes.length,
  ),
);

export type Manifest = v.InferOutput<typeof ManifestSchema>;
type Identity = Omit<Manifest, "format" | "syncedBytes">;

export function readManifest(directory: string): Manifest {
  const path = join(directory, MANIFEST);
  if (!existsSync(path))
    throw new InputError(`${directory} has no ${MANIFEST}, so it is not a data directory. Give another path.`);
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    if (json?.format > FORMAT) {
      throw new InputError(
        `${directory} has store format ${json.format}, and this release reads up to ${FORMAT}. Use a newer release.`,
      );
    }
    return v.parse(ManifestSchema, json);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${path} is damaged (${messageOf(error).split("\n")[0]}). Restore it from a copy, or use another directory.`,
    );
  }
}

/** A locked directory that holds one cluster's logs. Whatever it refuses, it leaves as it was. */
export class DataDirectory {
  private manifest: Manifest;
  private readonly unlock: () => void;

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
      this.manifest = this.isNew() ? this.create() : readManifest(path);
      this.checkFits();
    } catch (error) {
      this.unlock();
      throw error;
    }
  }

  get syncedBytes(): readonly number[] {
    return this.manifest.syncedBytes;
  }

  /** Call once every log has passed its check: the first change to an existing directory. */
  accept(): void {
    removeDeadLocks(this.path);
    const byzantine = [...new Set([...this.manifest.byzantine, ...this.identity.byzantine])];
    if (byzantine.length > this.manifest.byzantine.length) this.save({ ...this.manifest, byzantine });
  }

  /** `syncedBytes` has the log lengths of the nodes that stopped cleanly. */
  close(syncedBytes?: Readonly<Record<number, number>>): void {
    try {
      if (syncedBytes)
        this.save({ ...this.manifest, syncedBytes: this.syncedBytes.map((old, node) => syncedBytes[node] ?? old) });
    } finally {
      this.unlock();
    }
  }

  /** Empty, or holding only what an interrupted `create` leaves. */
  private isNew(): boolean {
    const isEmptyLog = (name: string) => /^node-\d+\.log$/.test(name) && statSync(join(this.path, name)).size === 0;
    return readdirSync(this.path).every((name) => isLockFile(name) || name === `${MANIFEST}.new` || isEmptyLog(name));
  }

  private create(): Manifest {
    const syncedBytes = this.identity.powers.map(() => 0);
    for (const node of syncedBytes.keys()) writeFileSync(logPath(this.path, node), "");
    this.save({ format: FORMAT, ...this.identity, syncedBytes });
    return this.manifest;
  }

  private checkFits(): void {
    const [stored, given] = [this.manifest, this.identity];
    const refuse = (made: string, mend: string) => {
      throw new InputError(`${this.path} was made for ${made}. Use ${mend}, or another --data-dir.`);
    };
    if (stored.protocol !== given.protocol) refuse(`the ${stored.protocol} protocol`, `--protocol ${stored.protocol}`);
    const nodes = stored.powers.length;
    if (nodes !== given.powers.length) refuse(`${nodes} validators, not ${given.powers.length}`, `--nodes ${nodes}`);
    if (!isDeepStrictEqual(stored.powers, given.powers))
      refuse("validators with other powers", `--powers ${stored.powers}`);
    if (stored.maxFaulty !== given.maxFaulty) refuse(`f = ${stored.maxFaulty}`, `--max-faulty ${stored.maxFaulty}`);
    if (stored.chainId !== given.chainId || !isDeepStrictEqual(stored.publicKeys, given.publicKeys)) {
      refuse("validators with other keys", "the --seed that made it");
    }
    const missing = stored.powers.map((_, node) => logPath(this.path, node)).find((path) => !existsSync(path));
    if (missing)
      throw new InputError(
        `${this.path} is damaged: ${missing} is missing. Restore it from a copy, or use another --data-dir.`,
      );
  }

  private save(manifest: Manifest): void {
    const path = join(this.path, MANIFEST);
    writeFileSync(`${path}.new`, `${JSON.stringify(manifest, null, 2)}\n`, { flush: true });
    renameSync(`${path}.new`, path);
    this.manifest = manifest;
    // Windows cannot open a directory.
    if (process.platform === "win32") return;
    const directory = openSync(this.path, "r");
    fsyncSync(directory);
    closeSync(directory);
  }
}
