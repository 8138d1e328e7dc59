import { usableCores } from "../../src/base/hardware.js";
import { chooseBackend } from "../../src/crypto/backends.js";
import { type Options, type Result, run } from "../../src/index.js";
import { type Costs, meanCosts, measureCosts, signatureFloor } from "../../src/tools/measure/costs.js";
import { compareOnce } from "../peer/compare.js";
import type { Window } from "../peer/workload.js";
import { emptyWorkers, inOwnProcess } from "../processes.js";

/** A ratio within one repeat, and the two figures that it comes from. */
export interface Sample {
  readonly work: string;
  readonly target: { readonly least: number } | { readonly most: number } | undefined;
  readonly value: number;
  readonly base: number;
  readonly unit: string;
  readonly against: string;
}

export interface Context extends Window {
  readonly cometbft: string | undefined;
}

type Measure = (context: Context) => Promise<Sample[]>;

function checked<T extends Result>(result: T): T {
  const { outcome, reason, heights, witness, simulated, transactions, scenario } = result;
  const worked = heights > 0 && (simulated || witness) && transactions.decided === heights * scenario.blockTxs;
  if (outcome !== "ok" || !worked) throw new Error(`a run did not do its work: ${outcome}, ${reason}`);
  return result;
}

/** The costs are measured just before and just after, with the same back end. */
async function timed(options: Options, { warmupMs, durationMs }: Window): Promise<Result & { costs: Costs }> {
  const backend = await chooseBackend(options.crypto ?? "auto");
  const before = await measureCosts(backend, 300);
  const result = checked(await run({ blockTxs: 0, warmup: warmupMs, duration: durationMs, ...options }));
  return { ...result, costs: meanCosts(before, await measureCosts(backend, 300)) };
}

function ofFloor(work: string, least: number, result: Result & { costs: Costs }): Sample {
  return {
    work,
    target: { least },
    value: result.heightsPerSecond,
    base: signatureFloor(result.scenario, result.costs),
    unit: "heights/s",
    against: "the floor",
  };
}

function ofRun(work: string, least: number, result: Result, other: Result, against: string): Sample {
  return {
    work,
    target: { least },
    value: result.heightsPerSecond,
    base: other.heightsPerSecond,
    unit: "heights/s",
    against,
  };
}

const threadsOf = ({ scenario }: Result) => scenario.nodes + (scenario.poolSize ?? 0) + 1;
const perSecondOnAllCores = (microseconds: number) => (1e6 * usableCores()) / microseconds;

export const MEASURES: Record<string, Measure> = {
  async cold() {
    return [ofFloor("`run --block-txs 0`: 5 s, no warm-up", 0.35, await timed({}, { warmupMs: 0, durationMs: 5000 }))];
  },

  async pool(context) {
    const fast = await timed({}, context);
    const classic = await timed({ protocol: "classic" }, context);
    return [
      ofFloor("n=6, empty blocks, `pool`", 0.5, fast),
      ofRun("`fast` against `classic`, n=6, empty blocks", 1.5, fast, classic, "`classic`"),
    ];
  },

  async large(context) {
    // Heights are slower here, so the compiler takes longer to see enough of them.
    const longer = { ...context, warmupMs: 3 * context.warmupMs };
    const pool = await timed({ nodes: 21 }, longer);
    const shared = await timed({ nodes: 21, verify: "shared" }, longer);
    return [ofFloor("n=21, empty blocks, `pool`", 0.55, pool), ofRun("n=21, `shared`", 2.5, shared, pool, "`pool`")];
  },

  inline: async (context) => [ofFloor("n=6, `inline`", 0.55, await timed({ verify: "inline" }, context))],

  noble: async (context) => [ofFloor("n=6, `noble`, `pool`", 0.65, await timed({ crypto: "noble" }, context))],

  async signed(context) {
    const { txPerSecond, costs, txSignatures, transactions } = await timed(
      { signedTxs: true, blockTxs: 1000 },
      context,
    );
    // Blocks that straddle the end of the warm-up were checked before it.
    if (txSignatures.verified < 6 * (transactions.decided - 2000))
      throw new Error("not every validator checked every transaction");
    const base = perSecondOnAllCores(6 * costs.verifyUs);
    return [
      {
        work: "n=6, `signedTxs`, 1,000 to a block",
        target: { least: 0.8 },
        value: txPerSecond,
        base,
        unit: "tx/s",
        against: "verifying alone",
      },
    ];
  },

  async blocks(context) {
    const { heightsPerSecond, costs } = await timed({ blockTxs: 4000 }, context);
    const base = perSecondOnAllCores((6 * costs.hashMiBUs * 4000 * 250) / 2 ** 20);
    return [
      {
        work: "n=6, 1 MB blocks of 250-byte transactions",
        target: { least: 0.3 },
        value: heightsPerSecond,
        base,
        unit: "heights/s",
        against: "hashing alone",
      },
    ];
  },

  async startup() {
    const samples: Sample[] = [];
    for (let repeat = 0; repeat < 5; repeat++) {
      const result = checked(await inOwnProcess("run", "--heights", "1"));
      const base = (await emptyWorkers(threadsOf(result))).wallMs;
      samples.push({
        work: "`run --heights 1`, the whole process",
        target: { most: 2 },
        value: result.wallMs,
        base,
        unit: "ms",
        against: "empty workers",
      });
    }
    return samples;
  },

  async memory() {
    const samples: Sample[] = [];
    for (const nodes of [6, 31]) {
      const result = checked(await inOwnProcess("run", "--block-txs", "0", "--nodes", String(nodes)));
      const [value, base] = [
        result.machine.peakRssBytes / 1e6,
        (await emptyWorkers(threadsOf(result))).peakRssBytes / 1e6,
      ];
      samples.push({
        work: `peak RSS, empty blocks, n=${nodes}`,
        target: { most: 2.5 },
        value,
        base,
        unit: "MB",
        against: "empty workers",
      });
    }
    return samples;
  },

  async simulator() {
    const real = checked(await inOwnProcess("run"));
    const wallRate = ({ heights, machine }: Result) => (1000 * heights) / machine.wallMs;
    const perMessageUs = ({ messages, machine }: Result) => (1000 * machine.wallMs) / messages.sent;
    const simulated = async (nodes: number, heights: number) =>
      checked(await inOwnProcess("simulate", "--nodes", String(nodes), "--heights", String(heights)));
    const small = await simulated(6, 20_000);
    const [medium, large] = [await simulated(101, 300), await simulated(1001, 3)];
    return [
      {
        work: "`simulate`, n=6, in wall time",
        target: { least: 5 },
        value: wallRate(small),
        base: real.heightsPerSecond,
        unit: "heights/s",
        against: "`run`",
      },
      {
        work: "`simulate`, n=1,001, 3 heights: time",
        target: { most: 1 },
        value: large.wallMs / 1000,
        base: 60,
        unit: "s",
        against: "the limit",
      },
      {
        work: "`simulate`, n=1,001, 3 heights: peak RSS",
        target: { most: 1 },
        value: large.machine.peakRssBytes / 2 ** 20,
        base: 2048,
        unit: "MiB",
        against: "the limit",
      },
      {
        work: "`simulate`, time a message, n=101",
        target: { most: 1 },
        value: perMessageUs(medium),
        base: perMessageUs(small),
        unit: "µs",
        against: "n=6",
      },
      {
        work: "`simulate`, time a message, n=1,001",
        target: { most: 1 },
        value: perMessageUs(large),
        base: perMessageUs(small),
        unit: "µs",
        against: "n=6",
      },
    ];
  },

  async peer(context) {
    if (!context.cometbft) return [];
    const { cometbft, cometbftWithGossip, ...ours } = await compareOnce(context.cometbft, context);
    return (["fast", "classic"] as const).flatMap((protocol): Sample[] => {
      const target = protocol === "fast" ? { least: 10 } : undefined;
      const { blocksPerSecond, txPerSecond } = ours[protocol];
      const work = `\`${protocol}\` with a store`;
      return [
        {
          work: `${work}, empty blocks`,
          target,
          value: blocksPerSecond,
          base: cometbft.blocksPerSecond,
          unit: "blocks/s",
          against: "CometBFT",
        },
        {
          work: `${work}, saturated`,
          target,
          value: txPerSecond,
          base: cometbft.txPerSecond,
          unit: "tx/s",
          against: "CometBFT's best",
        },
        {
          work: `${work}, saturated, peer gossiping`,
          target: undefined,
          value: txPerSecond,
          base: cometbftWithGossip,
          unit: "tx/s",
          against: "CometBFT with mempool gossip",
        },
      ];
    });
  },
};
