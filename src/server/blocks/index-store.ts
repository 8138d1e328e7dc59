import { rm } from "node:fs/promises";
import type { ClassicLevel } from "classic-level";

export type Change = { type: "put"; key: string; value: string } | { type: "del"; key: string };

/** Where an index lives. Changes are made all together or not at all, and need not survive a power cut. */
export interface IndexStore {
  /** How many blocks and transactions, together, it has room for. */
  readonly capacity: number;
  /** Whether it outlasts the process. */
  readonly durable: boolean;
  open(): Promise<void>;
  getMany(keys: string[]): Promise<(string | undefined)[]>;
  write(changes: Change[]): Promise<void>;
  /** Leaves it open and empty, whatever state it was in. */
  reset(): Promise<void>;
  close(): Promise<void>;
}

/** For a temporary chain, whose index must not outlive the process however that ends. */
export class MemoryIndexStore implements IndexStore {
  readonly durable = false;
  private readonly entries = new Map<string, string>();

  constructor(readonly capacity: number) {}

  async open(): Promise<void> {}

  async getMany(keys: string[]): Promise<(string | undefined)[]> {
    return keys.map((key) => this.entries.get(key));
  }

  async write(changes: Change[]): Promise<void> {
    for (const change of changes) {
      if (change.type === "put") this.entries.set(change.key, change.value);
      else this.entries.delete(change.key);
    }
  }

  async reset(): Promise<void> {
    this.entries.clear();
  }

  async close(): Promise<void> {}
}

/**
 * A LevelDB database in a directory of its own. Only the holder of the data directory's lock may open it: a second try
 * at LevelDB's own lock, from the same process, would release it.
 */
export class LevelIndexStore implements IndexStore {
  readonly capacity = Infinity;
  readonly durable = true;
  private database: ClassicLevel | undefined;

  constructor(private readonly directory: string) {}

  async open(): Promise<void> {
    const { ClassicLevel } = await import("classic-level");
    // LevelDB maps its open tables into memory, and every node of a cluster has an index. Hashes do not compress.
    const options = { maxOpenFiles: 74, cacheSize: 2 ** 20, writeBufferSize: 2 ** 20, compression: false };
    this.database = new ClassicLevel(this.directory, options);
    await this.database.open();
  }

  getMany(keys: string[]): Promise<(string | undefined)[]> {
    return this.opened().getMany(keys);
  }

  write(changes: Change[]): Promise<void> {
    return this.opened().batch(changes);
  }

  async reset(): Promise<void> {
    await this.close();
    await rm(this.directory, { recursive: true, force: true });
    await this.open();
  }

  async close(): Promise<void> {
    const { database } = this;
    this.database = undefined;
    await database?.close();
  }

  private opened(): ClassicLevel {
    if (!this.database) throw new Error("it is closed");
    return this.database;
  }
}
