/**
 * Remembers the last `least` hashes that were added, and up to as many again. They are forgotten a whole set at a time,
 * which costs far less than keeping them in order.
 */
export class RecentHashes {
  private newer = new Set<string>();
  private older = new Set<string>();

  constructor(private readonly least: number) {}

  has(hash: string): boolean {
    return this.newer.has(hash) || this.older.has(hash);
  }

  add(hash: string): void {
    if (this.newer.add(hash).size < this.least) return;
    this.older = this.newer;
    this.newer = new Set();
  }

  delete(hash: string): void {
    this.newer.delete(hash);
    this.older.delete(hash);
  }

  clear(): void {
    this.newer.clear();
    this.older.clear();
  }
}
