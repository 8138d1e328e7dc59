import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../base/errors.js";
import type { NodeId } from "../../../consensus/types.js";
import { DataDirectory } from "../../../store/directory.js";
import { refuseIfInUse } from "../../../store/lock.js";
import { MANIFEST, readManifest } from "../../../store/manifest.js";
import { homeFiles } from "./files.js";
import { chainIdIn, committeeOf, type Genesis } from "./genesis.js";

/** What a lost store had signed is unknown, and an old copy would not know all of it either. */
export const REJOIN =
  "To rejoin, make sure that the key runs nowhere else, and start with --sign-from and a height 10 above the chain's latest.";

/** Makes the empty store of a new home, or opens the one that is there. It stays locked until it is closed. */
export function createHomeStore(home: string, genesis: Genesis, node: NodeId, signsFrom?: number): DataDirectory {
  return new DataDirectory(homeFiles(home).data, { ...committeeOf(genesis), byzantine: [], node, signsFrom });
}

/** A missing store is made anew only with `signsFrom`. */
export function openHomeStore(home: string, genesis: Genesis, node: NodeId, signsFrom?: number): DataDirectory {
  const files = homeFiles(home);
  if (existsSync(files.data)) refuseIfInUse(files.data);
  if (existsSync(join(files.data, MANIFEST))) {
    const stored = readManifest(files.data);
    if (stored.chainId !== chainIdIn(genesis))
      throw new InputError(`${files.data} holds another chain than ${files.genesis}. Put its own genesis file back.`);
    if (stored.node !== node)
      throw new InputError(
        `${files.data} is not the store of node ${node}, whose key is in ${files.key}. Put back whichever of the two is not this home's.`,
      );
    if (signsFrom !== undefined && signsFrom < (stored.signsFrom ?? 0)) {
      throw new InputError(
        `--sign-from: this store signs from height ${stored.signsFrom}. If that was a slip, move ${files.data} away and start again.`,
      );
    }
  } else if (signsFrom === undefined) {
    throw new InputError(
      `${files.data} has no store, but the key remains, so node ${node} could sign again where it has signed before. ${REJOIN}`,
    );
  }
  return createHomeStore(home, genesis, node, signsFrom);
}
