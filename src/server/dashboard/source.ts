import type { Snapshot, Timeline } from "./snapshot.js";

/** What a host gives the dashboard. */
export interface DashboardSource {
  snapshot(): Promise<Snapshot>;
  /** `null` once the height's messages are no longer kept. */
  timeline(height: number): Promise<Timeline | null>;
  /** `undefined` if the block is not to be had. */
  transactions(height: number): Promise<readonly Uint8Array[] | undefined>;
  /** Without these, the page only shows. */
  readonly controls?: DashboardControls | undefined;
}

/** Each rejects with an `InputError` if what it is asked cannot be done. */
export interface DashboardControls {
  /** Resolves once the transaction is decided. */
  submit(tx: string): Promise<{ height: number }>;
  query(request: unknown, node: number | undefined): Promise<unknown>;
  /** Takes an unchecked event of a scenario's `faults`, without its `at`. */
  inject(event: unknown): Promise<void>;
  /** A scenario file that repeats what has been done so far. */
  scenarioFile(): Promise<string>;
}
