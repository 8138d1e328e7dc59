import { createRequire } from "node:module";
import { workerPath } from "../../base/paths.js";
import type { FrameReceiver } from "./frame-receiver.js";
import type { AddressedFrame } from "./port-messages.js";
import type { Setup } from "./setup.js";

export type PeerFrames = Pick<FrameReceiver, "fromPeer" | "oversized">;

/** Feeds the inbox from the network, and resolves with the function that sends what the validator posts. */
export type JoinPeers = (setup: Setup, receiver: PeerFrames) => Promise<(packet: AddressedFrame[]) => void>;

/** The network runs on the inbox's thread. It is a bundle of its own, which a cluster of threads never loads. */
export const joinPeers: JoinPeers = (setup, receiver) => {
  const bundle: { joinPeers: JoinPeers } = createRequire(import.meta.url)(workerPath("peers"));
  return bundle.joinPeers(setup, receiver);
};
