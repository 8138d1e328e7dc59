import { type BackendName, chooseBackend } from "../../crypto/backends.js";
import { MessageLog } from "../../replica/message-log.js";
import type { Manifest } from "../../store/manifest.js";
import type { HeightRecords } from "../../store/records.js";
import { precommitsOf } from "../../wire/signing.js";
import { CertificateChecker, type Failure } from "./certificates.js";
import { ChainReader } from "./chain-reader.js";
import { findLogs } from "./stored-logs.js";

export interface AuditResult {
  schemaVersion: 1;
  outcome: "ok" | "violation" | "interrupted";
  /** At the first bad height. */
  failure: Failure | null;
  protocol: string;
  chainId: string;
  crypto: BackendName;
  /** Where each node's log begins, and how far it was read. */
  nodes: { id: number; oldest: number; height: number; head: string }[];
  certificates: number;
  signatures: number;
}

export interface AuditOptions {
  readonly crypto?: BackendName | "auto" | undefined;
  readonly signal?: AbortSignal;
  readonly onProgress?: (height: number, share: number) => void;
}

/** Checks stored chains offline: links, states, certificates, agreement, snapshots, and that no correct node signed twice. Writes nothing. */
export async function audit(
  paths: string | readonly string[],
  { crypto = "auto", signal, onProgress }: AuditOptions = {},
): Promise<AuditResult> {
  const { manifest, logs } = findLogs([paths].flat());
  const backend = await chooseBackend(crypto);
  const readers = logs.map(({ directory, node, syncedBytes }) => new ChainReader(directory, node, syncedBytes));
  const totalBytes = readers.reduce((sum, { bytes }) => sum + bytes, 0);
  const checker = new CertificateChecker(manifest, backend, signal);
  try {
    for (let live = readers; live.length > 0 && checker.failures.length === 0 && !signal?.aborted; ) {
      // Pruned logs begin at different heights, and each joins in at its own.
      const height = Math.min(...live.map(({ head }) => head.height)) + 1;
      const read = live
        .filter(({ head }) => head.height < height)
        .map((reader) => ({ node: reader.node, records: reader.next() }));
      const failure = heightFailure(read, manifest);
      if (failure) checker.failures.push({ height, ...failure });
      for (const { node, records } of read)
        if (typeof records !== "string" && records.commit) checker.add(node, records.commit);
      live = live.filter(({ ended }) => !ended);
      if (await checker.sendIfFull())
        onProgress?.(height, readers.reduce((sum, { bytesRead }) => sum + bytesRead, 0) / totalBytes);
    }
    await checker.drain();
    for (const reader of signal?.aborted ? [] : readers) {
      const failure = reader.snapshotFailure();
      if (failure) checker.failures.push({ node: reader.node, ...failure });
    }
  } finally {
    for (const reader of readers) reader.close();
    await checker.close();
  }
  const [failure = null] = checker.failures.sort((a, b) => a.height - b.height || a.node - b.node);
  return {
    schemaVersion: 1,
    outcome: failure ? "violation" : signal?.aborted ? "interrupted" : "ok",
    failure,
    protocol: manifest.protocol,
    chainId: manifest.chainId,
    crypto: backend,
    nodes: readers.map(({ node, oldest, head }) => ({ id: node, oldest, height: head.height, head: head.id })),
    ...checker.counts,
  };
}

function heightFailure(
  read: readonly { node: number; records: HeightRecords | string }[],
  { byzantine }: Manifest,
): Omit<Failure, "height"> | undefined {
  const log = new MessageLog();
  let first: { node: number; id: string } | undefined;
  let firstState: { node: number; stateHash: string } | undefined;
  for (const { node, records } of read) {
    if (typeof records === "string") return { node, reason: records };
    const { commit, signing, early, stateHash } = records;
    if (commit) first ??= { node, id: commit.id };
    if (commit && first && commit.id !== first.id)
      return { node, reason: `it holds ${commit.id}, and node ${first.node} holds ${first.id}` };
    if (stateHash) firstState ??= { node, stateHash };
    if (stateHash && firstState && stateHash !== firstState.stateHash)
      return {
        node,
        reason: `it reached state ${stateHash}, and node ${firstState.node} reached ${firstState.stateHash}`,
      };
    for (const message of [
      ...(early ? [early] : []),
      ...(signing?.messages ?? []),
      ...(commit ? precommitsOf(commit) : []),
    ]) {
      if (byzantine.includes(message.from) || log.has(message)) continue;
      if (log.slot(message).length > 0)
        return { node: message.from, reason: `it signed two ${message.type}s in round ${message.round}` };
      log.add(message);
    }
  }
  return undefined;
}
