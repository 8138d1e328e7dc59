/** What a node's log holds. For each height: signing records, perhaps an early proposal for the next, then the commit and its state. */
import type { RoundValue, Step, ValueId } from "../consensus/types.js";
import { Malformed, readId, readIdOrNil, readInteger, readList, writeId } from "../wire/fields.js";
import type { Commit, Signed, SignedProposal } from "../wire/messages.js";
import { pack, unpack } from "../wire/msgpack.js";
import { commitFromTuple, commitToTuple, fromTuple, toTuple } from "../wire/tuples.js";
import { DamagedLog, type Log } from "./log.js";
import { MARK_HEIGHT } from "./record-header.js";
import { mergeSigning, type SigningState } from "./store.js";

const [SIGNING, COMMIT, EARLY_PROPOSAL] = [0, 1, 2];
const STEPS: readonly Step[] = ["propose", "prevote", "precommit"];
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
