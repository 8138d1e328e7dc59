import { SERVER_LIMITS } from "./limits.js";

/** The limit on connections bounds requests of this size, so they are served however many large ones wait. */
const SMALL_BYTES = 16 * 1024;

export const NO_ROOM_FOR_INPUT = `this endpoint already holds ${SERVER_LIMITS.heldBytes} bytes of large requests. Try again later.`;

/** Bounds the memory that one endpoint's unanswered requests take. */
export class InputBudget {
  private heldBytes = 0;

  /** Returns a function to call once, when the request has been answered, or `undefined` if there is no room. */
  hold(bytes: number): (() => void) | undefined {
    if (bytes <= SMALL_BYTES) return () => {};
    if (this.heldBytes + bytes > SERVER_LIMITS.heldBytes) return undefined;
    this.heldBytes += bytes;
    return () => {
      this.heldBytes -= bytes;
    };
  }
}
