/** A snapshot's file is two records, framed as in a log: what it is, and then its bytes. It is never changed. */
import { Malformed, readId, readInteger, readList, writeId } from "../wire/fields.js";
import { pack, unpack } from "../wire/msgpack.js";
import { DamagedLog, Log, type LogFile } from "./log.js";
import type { Snapshot, SnapshotInfo } from "./store.js";

export function writeSnapshot(file: LogFile, { height, id, stateHash, digest, size, maker, bytes }: Snapshot): void {
  const hashes = [id, stateHash, digest, maker.code, maker.options, maker.genesis].map(writeId);
  const log = new Log(file, "write");
  try {
    log.appendUnmarked(height, pack([size, ...hashes]));
    log.appendUnmarked(height, bytes);
    log.sync();
  } finally {
    log.close();
  }
}

/** Reads only the start of the file. `undefined` if that is damaged. */
export function readSnapshotInfo(file: LogFile, height: number): SnapshotInfo | undefined {
  return reading(file, (log) => infoIn(log, height).info);
}

/** `undefined` if any of the file is damaged. */
export function readSnapshotBytes(file: LogFile, height: number): Uint8Array | undefined {
  return reading(file, (log) => {
    const { info, end } = infoIn(log, height);
    const bytes = log.record(end)?.payload;
    return bytes?.length === info.size ? bytes : undefined;
  });
}

function infoIn(log: Log, height: number): { info: SnapshotInfo; end: number } {
  const record = log.record(0);
  if (!record || record.height !== height) throw new Malformed();
  const [size, id, stateHash, digest, code, options, genesis] = readList(unpack(record.payload), 7);
  const info = {
    height,
    id: readId(id),
    stateHash: readId(stateHash),
    digest: readId(digest),
    size: readInteger(size),
    maker: { code: readId(code), options: readId(options), genesis: readId(genesis) },
  };
  return { info, end: record.end };
}

function reading<T>(file: LogFile, read: (log: Log) => T): T | undefined {
  let log: Log | undefined;
  try {
    log = new Log(file, "read");
    log.endAt(log.end);
    return read(log);
  } catch (error) {
    const isGone = (error as NodeJS.ErrnoException).code === "ENOENT";
    if (error instanceof DamagedLog || error instanceof Malformed || isGone) return undefined;
    throw error;
  } finally {
    log?.close();
  }
}
