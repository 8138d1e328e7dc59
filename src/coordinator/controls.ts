import type { Progress } from "./result.js";

/** What a caller can add to a scenario. */
export interface Controls {
  /** Ends the run early, with the outcome `interrupted` and the figures so far. */
  signal?: AbortSignal | undefined;
  /** Called a few times a second. */
  onProgress?: ((progress: Progress) => void) | undefined;
}
