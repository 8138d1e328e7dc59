/** What `bench` and `profile` do unless they are told otherwise. `--help` prints these, so this file imports nothing. */

/** The length of each run on threads, in milliseconds. */
export const MEASURED_RUN = { warmup: 2000, duration: 2000 } as const;
/** Virtual time needs a warm-up only under open-loop load, for the queue of transactions to settle. */
export const SIMULATED_WARMUP_UNDER_LOAD_MS = 1000;
export const SIMULATED_RUN = { warmup: 0, duration: 5000 } as const;
export const REPEATS = 3;
/** The rate at which `--saturate` starts, and the size of its blocks if that many transactions fit. */
export const SATURATION = { rate: 1000, blockTxs: 4000 } as const;
export const CPU_PROFILE_DIRECTORY = "profiles";
export const TRACE_FILE = "trace.json";
