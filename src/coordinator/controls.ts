import type { Progress } from "./result.js";

/** What a caller can add to a scenario. */
export interface Controls {
  /** Ends the run early, with the outcome `interrupted` and the figures so far. */
  signal?: AbortSignal | undefined;
  /** Called a few times a second. */
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** The commands also show what a run is doing before and after the time that `onProgress` covers. */
export interface StageControls extends Controls {
  readonly onStage?: ((description: string) => void) | undefined;
}
