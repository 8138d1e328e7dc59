import { once } from "node:events";
import { Piscina } from "piscina";
import { usableCores } from "../../base/hardware.js";
import { workerPath } from "../../base/paths.js";
import type { BackendName } from "../../crypto/backends.js";
import type { Manifest } from "../../store/manifest.js";
import type { Commit } from "../../wire/messages.js";
import { pack } from "../../wire/msgpack.js";
import { CERTIFICATE_ENTRY_BYTES } from "../../wire/signing.js";
import { commitToTuple } from "../../wire/tuples.js";
import type { CommitsTask, checkCommits } from "./check-commits.js";

const [TASK_SIGNATURES, TASK_BYTES] = [1024, 2 ** 22];

export interface Failure {
  height: number;
  node: number;
  reason: string;
}

/** Spreads certificates over a pool, with a bounded number under way. */
export class CertificateChecker {
  readonly failures: Failure[] = [];
  /** These count only what has been checked, and so leave out what was under way at an interrupt. */
  readonly counts = { certificates: 0, signatures: 0 };
  private readonly pool = new Piscina({
    filename: workerPath("bulk"),
    name: "checkCommits",
    minThreads: 1,
    maxThreads: usableCores(),
    idleTimeout: Infinity,
  });
  private readonly underWay: Promise<void>[] = [];
  /** A task can take seconds, so every wait for one also ends when this settles. */
  private readonly interrupted: Promise<unknown>;
  private batch: { node: number; commit: Commit }[] = [];
  private size = { signatures: 0, bytes: 0 };

  constructor(
    private readonly manifest: Manifest,
    private readonly backend: BackendName,
    signal: AbortSignal = new AbortController().signal,
  ) {
    this.interrupted = signal.aborted ? Promise.resolve() : once(signal, "abort");
    // A thread that dies rejects its task too.
    this.pool.on("error", () => {});
  }

  add(node: number, commit: Commit): void {
    const signatures = commit.certificate.length / CERTIFICATE_ENTRY_BYTES;
    this.batch.push({ node, commit });
    this.size = { signatures: this.size.signatures + signatures, bytes: this.size.bytes + commit.block.length };
  }

  async sendIfFull(): Promise<boolean> {
    if (this.size.signatures < TASK_SIGNATURES && this.size.bytes < TASK_BYTES) return false;
    this.send();
    if (this.underWay.length > 2 * usableCores()) await Promise.race([this.underWay.shift(), this.interrupted]);
    return true;
  }

  async drain(): Promise<void> {
    this.send();
    await Promise.race([Promise.all(this.underWay), this.interrupted]);
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }

  private send(): void {
    const { batch, size, manifest, backend } = this;
    this.batch = [];
    this.size = { signatures: 0, bytes: 0 };
    const commits = new Uint8Array(pack(batch.map(({ commit }) => commitToTuple(commit))));
    const task: ReturnType<typeof checkCommits> = this.pool.run({ manifest, backend, commits } satisfies CommitsTask);
    const done = task.then((found) => {
      this.counts.certificates += batch.length;
      this.counts.signatures += size.signatures;
      const bad = found && batch[found.index];
      if (bad) this.failures.push({ height: bad.commit.height, node: bad.node, reason: found.fault });
    });
    // It is awaited later. Until then a rejection must not count as unhandled.
    done.catch(() => {});
    this.underWay.push(done);
  }
}
