/** What a process's main thread and its network's thread say to each other. The process has only one of each. */
import type { NodeId } from "../../consensus/types.js";
import type { PeerAddress } from "../../network/address.js";
import type { NetworkEvent } from "../../network/events.js";

export const NETWORK_CHANNEL = "fast-tendermint network";

export interface ToNetwork {
  readonly peer: NodeId;
  /** Without it, the peer is no longer dialled. */
  readonly address: PeerAddress | undefined;
}

export type FromNetwork =
  | NetworkEvent
  | { readonly type: "listening"; readonly port: number }
  | { readonly type: "libraryError"; readonly reason: string }
  | { readonly type: "cannotListen"; readonly reason: string };
