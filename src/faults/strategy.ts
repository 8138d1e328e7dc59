import type { Clock } from "../base/clock.js";
import type { Random } from "../base/random.js";
import type { Core, NodeId, Protocol } from "../consensus/types.js";
import type { Hash } from "../crypto/backend.js";
import type { Committee } from "../replica/committee.js";
import type { Delivery } from "../replica/inbox/inbox.js";
import type { Position, Transport } from "../replica/interfaces.js";
import type { ClientMessage } from "../replica/mempool/mempool.js";
import type { Codec } from "../wire/codec.js";
import type { SignMessage } from "../wire/signing.js";

/** What a Byzantine node has to work with. It holds no key but its own. */
export interface Adversary {
  readonly self: NodeId;
  readonly committee: Committee;
  readonly correct: readonly NodeId[];
  /** The other Byzantine nodes. */
  readonly colluders: readonly NodeId[];
  /** The most transactions and bytes in a block that correct nodes vote for. */
  readonly blockTxs: number;
  readonly blockBytes: number;
  readonly position: Readonly<Position>;
  readonly clock: Clock;
  readonly random: Random;
  readonly sign: SignMessage;
  readonly hash: Hash;
  readonly codec: Codec;
  readonly transport: Transport;
  sendFrame(to: readonly NodeId[], frame: Uint8Array): void;
  /** When the frames that it has sent will all have left. */
  uplinkFreeMs(): number;
}

/** Wraps an honest replica, which never knows. What a strategy leaves out stays honest. */
export interface Behaviour {
  /** Stands in for the replica's transport. */
  readonly send?: Transport["send"];
  /** Sees each message before the replica does. */
  readonly received?: (message: Delivery) => void;
  /** Sees what the client sends. */
  readonly receivedTxs?: (message: ClientMessage) => void;
  /** Changes each block that the replica has built, before the replica proposes it and votes on it. */
  readonly editBlock?: (block: Uint8Array) => Uint8Array;
  readonly createCore?: (...options: Parameters<Protocol["createCore"]>) => Core;
  readonly start?: () => void;
}

export type Strategy = (adversary: Adversary) => Behaviour;
