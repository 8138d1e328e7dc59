import { InputError } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import type { Signed } from "../wire/messages.js";
import type { MessageLog } from "./message-log.js";

/** How the error ends, so that a host can add its own mend. */
export const STORE_HAS_FORGOTTEN =
  "so the store was wiped or put back from a copy, or the key is also in use elsewhere.";

/**
 * A store keeps a node from signing twice, but only if it is the store that the key has always had. Where nobody can
 * promise that, a node catches up before it signs, and stops if it meets a vote of its own that it does not remember.
 */
export class SigningGuard {
  /** The height that the peers had reached when this node started, once that is known. */
  peersHeight = Infinity;

  /** The operator vouches that the key has signed nothing from `signsFrom` on that the store does not know. */
  constructor(
    private readonly self: NodeId,
    private readonly signsFrom: number,
  ) {}

  maySign(height: number): boolean {
    return height >= Math.max(this.signsFrom, this.peersHeight);
  }

  /** For a verified message. `log` is that of its height, if the node has got there. */
  check(message: Signed, log: MessageLog | undefined): void {
    const { type, from, height } = message;
    if (from !== this.self || type === "proposal" || height < this.signsFrom || log?.has(message)) return;
    throw new InputError(
      `node ${from}'s key signed a ${type} at height ${height} that its store does not hold, ${STORE_HAS_FORGOTTEN}`,
    );
  }
}
