import { resolve } from "node:path";
import * as v from "valibot";
import { InputError } from "../../base/errors.js";
import { usableCores } from "../../base/hardware.js";
import { PROTOCOL_NAMES } from "../../consensus/protocols.js";
import { parseInput } from "../../input/parse.js";
import type { Warn } from "../../input/text.js";
import * as is from "../../input/values.js";
import { flagOf } from "../../scenario/schema.js";
import { chooseProtocol } from "../replay/replay.js";
import type { Campaign } from "./campaign.js";
import { EXPLORE_DEFAULTS } from "./defaults.js";
import { checkDirectory, checkNewFile } from "./failure-file.js";
import { LEVEL_NAMES } from "./level.js";

const FlagsSchema = v.strictObject({
  runs: v.optional(is.integer(1)),
  duration: v.optional(is.time(1, { slipBelowMs: 500 })),
  seed: v.optional(is.integer(0)),
  level: v.optional(is.choice([...LEVEL_NAMES, "both"])),
  protocol: v.optional(is.choice(PROTOCOL_NAMES)),
  // Fewer than 4 nodes tolerate no fault under either protocol, and with more than 32 a single run takes seconds.
  nodes: v.optional(is.integer(4, 32)),
  asPrinted: v.optional(is.boolean()),
  pipeline: v.optional(is.boolean()),
  earlyTimeouts: v.optional(is.boolean()),
  out: v.optional(is.text()),
  threads: v.optional(is.integer(1, 256)),
});

/** Checks the flags of `explore` before anything starts, and throws `InputError` on a bad one. `out` is absolute. */
export function readFlags(flags: unknown, warn?: Warn): { campaign: Campaign; out: string | undefined } {
  const given = parseInput(FlagsSchema, flags, (path) => (path ? flagOf(path) : "explore"), warn);
  const {
    runs,
    nodes,
    pipeline,
    earlyTimeouts,
    seed = EXPLORE_DEFAULTS.seed,
    level = EXPLORE_DEFAULTS.level,
    protocol = EXPLORE_DEFAULTS.protocol,
    asPrinted = false,
  } = given;
  chooseProtocol(protocol, asPrinted);
  if (asPrinted && level === "replica") {
    throw new InputError("--as-printed searches cores only, since no replica runs the unsafe rule. Use --level core.");
  }
  const out = given.out && resolve(given.out);
  if (out) checkNewFile(out);
  else checkDirectory(process.cwd());

  const levels = asPrinted ? (["core"] as const) : level === "both" ? LEVEL_NAMES : [level];
  const defaultDurationMs = asPrinted ? EXPLORE_DEFAULTS.asPrintedDurationMs : EXPLORE_DEFAULTS.durationMs;
  const durationMs = given.duration ?? (runs ? undefined : defaultDurationMs);
  const threads = given.threads ?? usableCores();
  return {
    campaign: { seed, protocol, nodes, pipeline, earlyTimeouts, asPrinted, levels, runs, durationMs, threads },
    out,
  };
}
