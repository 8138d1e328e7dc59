import type { NodeId } from "../consensus/types.js";
import type { Position } from "../replica/interfaces.js";

/** What happens to a validator's links. `address` is text for a log. */
export type NetworkEvent =
  | { readonly type: "connected"; readonly peer: NodeId }
  | { readonly type: "disconnected"; readonly peer: NodeId; readonly reason: string }
  /** A dial has failed. */
  | { readonly type: "unreachable"; readonly peer: NodeId; readonly address: string; readonly reason: string }
  /** `peer` is absent for a stranger. */
  | { readonly type: "refused"; readonly peer?: NodeId; readonly address: string; readonly reason: string }
  /** The peer's own word on where it is, and the last round trip to it. It comes about once a second. */
  | { readonly type: "heard"; readonly peer: NodeId; readonly position: Position; readonly roundTripMs: number };
