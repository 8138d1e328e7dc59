import { RpcClient } from "../rpc-client.js";
import type { Trial } from "../trial.js";

export const VALIDATORS = 6;
export const IDS = Array.from({ length: VALIDATORS }, (_, id) => id);

/** What any engine's validator can tell. */
export interface Validator {
  /** How many others it is connected to. */
  peers(): Promise<number>;
  /** The last height that it has decided. */
  height(): Promise<number>;
}

/** One row of the table. An engine that lacks one of the two ways to start is not measured that way. */
export interface Engine {
  readonly name: string;
  /** Starts a chain that decides empty blocks as fast as it can. */
  startEmpty?(trial: Trial): Promise<Validator[]>;
  readonly load?: {
    /** How many transactions the client keeps undecided, to saturate it. */
    readonly inFlight: number;
    start(trial: Trial): Promise<RpcClient[]>;
  };
}

export function rpcClientsFrom(firstPort: number): RpcClient[] {
  return IDS.map((id) => new RpcClient(firstPort + id));
}
