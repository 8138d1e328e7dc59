/** What a node's log holds. For each height: signing records, perhaps an early proposal for the next, then the commit and its state. */
import type { RoundValue, Step, ValueId } from "../consensus/types.js";
import { Malformed, readId, readIdOrNil, readInteger, readList, writeId } from "../wire/fields.js";
import type { Commit, Signed, SignedProposal } from "../wire/messages.js";
import { pack, unpack } from "../wire/msgpack.js";
import { commitFromTuple, commitToTuple, fromTuple, toTuple } from "../wire/tuples.js";
import { DamagedLog, type Log } from "./log.js";
import { MARK_HEIGHT } from "./record-header.js";
import { mergeSigning, type SigningState } from "./store.js";

const [SIGNING, COMMIT, EARLY_PROPOSAL, SEGMENT_START] = [0, 1, 2, 3];
const STEPS: readonly Step[] = ["propose", "prevote", "precommit"];
/** Our msgpack has no integers as large as this. */
const WORD = 2 ** 32;
const NO_BYTES = new Uint8Array(0);

export function signingRecord({ state, messages }: SigningState): Uint8Array {
  const [valid, locked] = [state.valid, state.locked].map(({ round, id }) => [round, writeId(id)]);
  return pack([
    SIGNING,
    state.round,
    STEPS.indexOf(state.step),
    Number(state.proposed),
    valid,
    locked,
    messages.map(toTuple),
  ]);
}

export function earlyProposalRecord(proposal: SignedProposal): Uint8Array {
  return pack([EARLY_PROPOSAL, toTuple(proposal)]);
}

/** Leaves the block out if a signing record of this height already has it. */
export function commitRecord(commit: Commit, stateHash: string, signing: SigningState | undefined): Uint8Array {
  const stored = blockIn(signing, commit.id) ? { ...commit, block: NO_BYTES } : commit;
  return pack([COMMIT, commitToTuple(stored), writeId(stateHash)]);
}

/** The first record of every segment but the one that starts at height 1. It holds what must outlast those before. */
export interface SegmentStart {
  /** The block before the segment, and the state after it. */
  readonly parent: ValueId;
  readonly stateHash: string;
  /** What the node had already proposed for the segment's first height. */
  readonly early: SignedProposal | undefined;
  /** Whether the node came here by a peer's snapshot, so that no earlier segment leads up to this one. */
  readonly jumped: boolean;
  readonly bytesBefore: number;
}

export function segmentStartRecord({ parent, stateHash, early, jumped, bytesBefore }: SegmentStart): Uint8Array {
  const words = [Math.floor(bytesBefore / WORD), bytesBefore % WORD];
  const proposal = early ? toTuple(early) : null;
  return pack([SEGMENT_START, writeId(parent), writeId(stateHash), proposal, Number(jumped), ...words]);
}

/** Throws `DamagedLog`. */
export function readSegmentStart(log: Log, height: number): { start: SegmentStart; end: number } {
  let record = log.record(0);
  while (record?.height === MARK_HEIGHT) record = log.record(record.end);
  try {
    if (record?.height !== height) throw new Malformed();
    const [kind, parent, stateHash, early, jumped, high, low] = readList(unpack(record.payload), 7);
    if (kind !== SEGMENT_START) throw new Malformed();
    const start = {
      parent: readId(parent),
      stateHash: readId(stateHash),
      early: early === null ? undefined : readEarlyProposal(early),
      jumped: jumped === 1,
      bytesBefore: readInteger(high) * WORD + readInteger(low, 0, WORD - 1),
    };
    return { start, end: record.end };
  } catch {
    throw new DamagedLog("its first record is missing or malformed");
  }
}

interface CommitRecord {
  readonly commit: Commit;
  /** The application's state after the block. Format 1 did not record it. */
  readonly stateHash: string | undefined;
}

/** The height in progress, where the log ends, has no commit. */
export interface HeightRecords extends Partial<CommitRecord> {
  readonly signing: SigningState | undefined;
  readonly early: SignedProposal | undefined;
  readonly end: number;
}

/** Reads the records of `height`, which start at `offset`. Throws `DamagedLog`. */
export function readHeight(log: Log, offset: number, height: number): HeightRecords {
  let signing: SigningState | undefined;
  let early: SignedProposal | undefined;
  let end = offset;
  for (let record = log.record(end); record; record = log.record(end)) {
    end = record.end;
    if (record.height === MARK_HEIGHT) continue;
    if (record.height !== height)
      throw new DamagedLog(`the record at byte ${record.offset} is for height ${record.height}`);
    const parsed = parse(record.payload, record.offset);
    if ("commit" in parsed) {
      const { commit, stateHash } = parsed;
      return {
        signing,
        early,
        commit: { ...commit, block: blockIn(signing, commit.id) ?? commit.block },
        stateHash,
        end,
      };
    }
    if ("state" in parsed) signing = mergeSigning(signing, parsed);
    else early = parsed;
  }
  return { signing, early, end };
}

function blockIn(signing: SigningState | undefined, id: ValueId): Uint8Array | undefined {
  for (const message of signing?.messages ?? []) {
    if (message.type === "proposal" && message.id === id && message.block) return message.block;
  }
  return undefined;
}

function parse(payload: Uint8Array, offset: number): SigningState | CommitRecord | SignedProposal {
  try {
    const tuple = readList(unpack(payload), 2, 7);
    if (tuple[0] === COMMIT)
      return { commit: commitFromTuple(tuple[1]), stateHash: tuple.length > 2 ? readId(tuple[2]) : undefined };
    if (tuple[0] === EARLY_PROPOSAL) return readEarlyProposal(tuple[1]);
    const step = STEPS[readInteger(tuple[2])];
    if (tuple[0] !== SIGNING || !step) throw new Malformed();
    const [valid, locked] = [readRoundValue(tuple[4]), readRoundValue(tuple[5])];
    return {
      state: { round: readInteger(tuple[1]), step, proposed: tuple[3] === 1, valid, locked },
      messages: readList(tuple[6], 0, Infinity).map(readSigned),
    };
  } catch {
    throw new DamagedLog(`the record at byte ${offset} is malformed`);
  }
}

function readRoundValue(value: unknown): RoundValue {
  const [round, id] = readList(value, 2);
  return { round: readInteger(round, -1), id: readIdOrNil(id) };
}

function readEarlyProposal(value: unknown): SignedProposal {
  const message = fromTuple(value);
  if (message.type !== "proposal" || !message.block) throw new Malformed();
  return message;
}

function readSigned(value: unknown): Signed {
  const message = fromTuple(value);
  if (!("signature" in message)) throw new Malformed();
  return message;
}
