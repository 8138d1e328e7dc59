/** A batch of several commits stays small enough not to hold up the thread that verifies it. One commit may be larger. */
export const BATCH_SIGNATURES = 256;
export const BATCH_BYTES = 2 ** 20;
export const MOST_COMMITS = 256;
/** For each of the two lists in a frame of transactions. */
export const MOST_PASSED_ON = 256;
export const MOST_OFFERED_SNAPSHOTS = 2;
/** Two for each node of the largest cluster. No cluster of up to 128 nodes with equal powers can hold more for a round. */
const MOST_RELAYED_VOTES = 4096;

/** The most that a correct node puts in one frame. Senders keep to these limits, and `Codec` refuses what does not. */
export interface FrameLimits {
  readonly relayedVotes: number;
  /** For each of a status's two lists. */
  readonly statusEntries: number;
  readonly bitmapBytes: number;
  readonly certificateEntries: number;
}

export function frameLimits(nodes: number): FrameLimits {
  return {
    // For one round and type, a node holds a vote from each of c correct signers. From each of the n - c others it holds
    // two, and one more for each value that a correct signer backs. That sum peaks just below this square.
    relayedVotes: Math.min(Math.floor((nodes + 3) ** 2 / 4), MOST_RELAYED_VOTES),
    // About six rounds, of two vote types, with two values from each signer. A status that is cut short only draws a longer answer.
    statusEntries: Math.min(6 * 2 * 2 * nodes, 256),
    bitmapBytes: Math.ceil(nodes / 8),
    certificateEntries: nodes,
  };
}
