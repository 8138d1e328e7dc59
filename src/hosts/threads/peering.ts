/** What the threads need where their process runs a single validator, and reaches the others over a network. */
import type { NodeId } from "../../consensus/types.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { PeerAddress } from "../../network/address.js";

export interface Peering {
  readonly self: NodeId;
  readonly keys: KeyPair;
  readonly listen: PeerAddress;
  /** A hash of all that the validators must agree on. */
  readonly genesis: string;
  /** The memory behind `LinkGauges`. */
  readonly memory: SharedArrayBuffer;
  /** Present for a validator that is on its own, and not part of an experiment on one machine. */
  readonly standalone?: {
    /** It signs nothing below this height. */
    readonly signsFrom: number;
    /** Where each peer is expected, by its id. */
    readonly hosts: readonly string[];
    readonly dashboardPort: number;
  };
}

/** What is known of the real links, in shared memory, so that the validator's thread can read it at any time. */
export class LinkGauges {
  private readonly cells: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.cells = new Float64Array(memory);
  }

  static createMemory(nodes: number): SharedArrayBuffer {
    const memory = new SharedArrayBuffer((1 + nodes) * Float64Array.BYTES_PER_ELEMENT);
    new Float64Array(memory).fill(Infinity, 1);
    return memory;
  }

  /** The one-way delay that the timeouts must allow for. */
  get delayMs(): number {
    return this.cells[0] ?? 0;
  }
  set delayMs(ms) {
    this.cells[0] = ms;
  }

  hasBacklog(peer: NodeId, upToBytes: number): boolean {
    return (this.cells[1 + peer] ?? Infinity) <= upToBytes;
  }

  /** `bytes` is the size of the smallest repair frame that has yet to leave. */
  setBacklog(peer: NodeId, bytes: number): void {
    this.cells[1 + peer] = bytes;
  }
}
