import { usableCores } from "../../src/base/hardware.js";
import type { BackendName } from "../../src/crypto/backends.js";
import { type Options, type Result, run } from "../../src/index.js";
import { type Costs, meanCosts, measureCosts, signatureFloor } from "../../src/tools/measure/costs.js";
import type { Window } from "../peer/window.js";
import { inOwnProcess } from "../processes.js";
import { checked, type Measure, type Sample } from "./sample.js";

type Costed = Result & { costs: Costs };

async function timed(options: Options, { warmupMs, durationMs }: Window): Promise<Result> {
  return checked(await run({ blockTxs: 0, warmup: warmupMs, duration: durationMs, ...options }));
}

/** A run, with the costs of `backend` as measured just before and just after it. */
async function costed(options: Options, window: Window, backend: BackendName = "sodium"): Promise<Costed> {
  const before = await measureCosts(backend);
  const result = await timed(options, window);
  return { ...result, costs: meanCosts(before, await measureCosts(backend)) };
}

function ofRate(work: string, least: number, { heightsPerSecond }: Result, base: number, against: string): Sample {
  return { work, target: { least }, value: heightsPerSecond, base, unit: "heights/s", against };
}

function ofFloor(work: string, least: number, result: Costed): Sample {
  const { scenario, costs } = result;
  const library = costs.backend === "sodium" ? "libsodium" : costs.backend;
  return ofRate(work, least, result, signatureFloor(scenario, costs), `${library}'s floor`);
}

function ofRun(work: string, least: number, result: Result, other: Result, against: string): Sample {
  return ofRate(work, least, result, other.heightsPerSecond, against);
}

const perSecondOnAllCores = (microseconds: number) => (1e6 * usableCores()) / microseconds;

async function signedRun(crypto: BackendName, { warmupMs, durationMs }: Window): Promise<Costed> {
  // Little of this work is JavaScript that has to warm up, and its heights are few, so more of them are timed.
  const window = { warmupMs: warmupMs / 4, durationMs: 2 * durationMs };
  const result = await costed({ crypto, signedTxs: true, blockTxs: 1000 }, window, crypto);
  // Blocks that straddle the end of the warm-up were checked before it.
  if (result.txSignatures.verified < 6 * (result.transactions.decided - 2000))
    throw new Error("not every validator checked every transaction");
  return result;
}

/** The parts that measure a rate. A run that names no back end gets `native`. */
export const THROUGHPUT: Record<string, Measure> = {
  async vote() {
    const [native, sodium] = [await measureCosts("native"), await measureCosts("sodium")];
    return [
      {
        work: "one vote's verification, `native`",
        target: { least: 2.5 },
        value: 1e6 / native.verifyUs,
        base: 1e6 / sodium.verifyUs,
        unit: "a second a core",
        against: "`sodium`",
      },
    ];
  },

  async pool(context) {
    const fast = await costed({}, context);
    const classic = await timed({ protocol: "classic" }, context);
    return [
      ofFloor("n=6, empty blocks", 0.8, fast),
      ofRun("`fast` against `classic`, n=6, empty blocks", 1.5, fast, classic, "`classic`"),
    ];
  },

  async large(context) {
    // Heights are slower here, so the compiler takes longer to see enough of them.
    const longer = { ...context, warmupMs: 2 * context.warmupMs };
    const native = await costed({ nodes: 21 }, longer);
    const sodium = await costed({ nodes: 21, crypto: "sodium" }, longer);
    const shared = await timed({ nodes: 21, crypto: "sodium", verify: "shared" }, context);
    return [
      ofFloor("n=21, empty blocks", 1, native),
      ofFloor("n=21, `sodium`", 0.55, sodium),
      ofRun("n=21, `sodium`, `shared`", 2.5, shared, sodium, "`pool`"),
    ];
  },

  sodium: async (context) => [ofFloor("n=6, `sodium`", 0.5, await costed({ crypto: "sodium" }, context))],

  async inline(context) {
    return [ofFloor("n=6, `sodium`, `inline`", 0.55, await costed({ crypto: "sodium", verify: "inline" }, context))];
  },

  noble: async (context) => [ofFloor("n=6, `noble`", 0.65, await costed({ crypto: "noble" }, context, "noble"))],

  async cold({ warmupMs, durationMs }) {
    const cold = checked(await inOwnProcess("run"));
    const warm = checked(await inOwnProcess("run", "--warmup", `${warmupMs}ms`, "--duration", `${durationMs}ms`));
    return [ofRun("the first 5 s, as `npm start` runs them", 0.75, cold, warm, "once warm")];
  },

  async signed(context) {
    const [native, sodium] = [await signedRun("native", context), await signedRun("sodium", context)];
    return [
      {
        work: "`signedTxs`, 1,000 to a block, from 1,000 keys",
        target: { least: 2.2 },
        value: native.txPerSecond,
        base: sodium.txPerSecond,
        unit: "tx/s",
        against: "`sodium`",
      },
      {
        work: "the same on `sodium`",
        target: { least: 0.8 },
        value: sodium.txPerSecond,
        base: perSecondOnAllCores(6 * sodium.costs.verifyTxUs),
        unit: "tx/s",
        against: "verifying alone",
      },
    ];
  },

  async blocks(context) {
    const result = await costed({ blockTxs: 4000 }, context, "native");
    const base = perSecondOnAllCores((6 * result.costs.hashMiBUs * 4000 * 250) / 2 ** 20);
    return [ofRate("n=6, 1 MB blocks of 250-byte transactions", 0.3, result, base, "hashing alone")];
  },

  async pipeline(context) {
    const pair = async (options: Options, window: Window) => {
      const pipelined = { ...options, pipeline: true };
      return { on: await timed(pipelined, window), off: await timed(options, window) };
    };
    // With a delay the cores are mostly idle, so the compiler matters little.
    const delayed = await pair({ delay: 50 }, { ...context, warmupMs: context.warmupMs / 10 });
    const direct = await pair({}, context);
    return [
      ofRun("`pipeline`, 50 ms delay", 1.8, delayed.on, delayed.off, "without"),
      {
        work: "`pipeline`, 50 ms delay: median latency",
        target: { most: 1.1 },
        value: delayed.on.latencyMs.p50,
        base: delayed.off.latencyMs.p50,
        unit: "ms",
        against: "without",
      },
      ofRun("`pipeline`, no delay", 0.95, direct.on, direct.off, "without"),
    ];
  },
};
