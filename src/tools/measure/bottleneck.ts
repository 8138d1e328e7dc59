import type { Result } from "../../coordinator/result.js";
import { type Breakdown, ratio } from "./breakdown.js";
import { hasFaults, MUCH_IDLE, machineWasBusy } from "./cautions.js";
import { fellBehind, limitReached } from "./saturation.js";

/** Each variant runs once, so a smaller gain than this may be chance. */
const LEAST_GAIN = 1.1;
const BUSY_THREAD = 0.85;

/** A run that differs from the scenario in the size of its pool alone. */
export interface PoolTrial {
  readonly poolSize: number;
  readonly heightsPerSecond: number;
}

const percent = (share: number) => `${Math.round(100 * share)}%`;

/** Names what limits the run, in plain words. It advises no change that `pools` show to be useless. */
export function bottleneckOf(breakdown: Breakdown, run: Result, pools: readonly PoolTrial[], otherLoad = 0): string {
  const { heights, outcome, reason } = run;
  if (heights === 0 || outcome === "stalled")
    return `The cluster did not keep deciding, so there is no bottleneck to name${reason ? `: ${reason}` : ""}.`;
  if (run.generator?.limiting)
    return `The bottleneck is the application's generate, which took ${percent(run.generator.timeShare)} of the time.`;
  const { cpu } = breakdown;
  const totalMs = cpu.reduce((sum, { ms }) => sum + ms, 0);
  const idle = ratio(cpu.at(-1)?.ms ?? 0, totalMs);
  if (idle <= MUCH_IDLE) return describeCpuLimit(breakdown, totalMs);
  if (machineWasBusy(run, otherLoad))
    return `The bottleneck is probably another process: this one had only ${percent(1 - idle)} of the cores. Profile again on an idle machine.`;
  const cores = `the cores were ${percent(idle)} idle`;
  return describePoolLimit(breakdown, run, pools, cores) ?? describeWaiting(run, cores);
}

function describeCpuLimit(
  { cpu, floorShare, txVerifiesPerHeight, verifiesPerHeight }: Breakdown,
  totalMs: number,
): string {
  const [top] = cpu.slice(0, -1).sort((a, b) => b.ms - a.ms);
  const verifying = txVerifiesPerHeight > verifiesPerHeight / 2 ? "verifying transactions" : "verifying votes";
  const what =
    top?.label === "verifying"
      ? verifying
      : top?.label.replace(/^(.*), other work$/, "work other than signatures on the $1");
  return `The bottleneck is the CPU, and its largest use is ${what}, at ${percent(ratio(top?.ms ?? 0, totalMs))} of all cores; the run reached ${percent(floorShare)} of the signature floor.`;
}

function describePoolLimit(
  { busy, heightsPerSecond }: Breakdown,
  { scenario }: Result,
  pools: readonly PoolTrial[],
  cores: string,
): string | undefined {
  const busiest = busy.find(({ role }) => role === "pool")?.max ?? 0;
  if (busiest <= BUSY_THREAD) return undefined;
  const seen = `had work ${percent(busiest)} of the time while ${cores}`;
  const [best] = pools
    .filter(({ poolSize }) => poolSize > (scenario.poolSize ?? 0))
    .sort((a, b) => b.heightsPerSecond - a.heightsPerSecond);
  if (!best) return `The bottleneck is probably the pool: its busiest thread ${seen}. No larger pool was measured.`;
  const gain = best.heightsPerSecond / heightsPerSecond;
  if (gain >= LEAST_GAIN)
    return `The bottleneck is the pool: its busiest thread ${seen}, and --pool-size ${best.poolSize} was ${percent(gain - 1)} faster.`;
  return `The bottleneck is unclear: the busiest pool thread ${seen}, but no larger pool was clearly faster. Other processes may have held the cores.`;
}

function describeWaiting(run: Result, cores: string): string {
  const { scenario } = run;
  if (scenario.rate) {
    if (!fellBehind(run)) return `The bottleneck is the offered load: ${cores}, so try a higher --rate.`;
    const limit = limitReached(run);
    if (limit === "blockTxs")
      return `The bottleneck is the block size: most blocks were full while ${cores}, so try a larger --block-txs.`;
    if (limit === "mempoolSize")
      return `The bottleneck is the mempool: it was full while ${cores}, so try a larger --mempool-size.`;
  }
  if (scenario.delay + scenario.jitter + scenario.loss > 0 || scenario.regions || scenario.bandwidth)
    return `The bottleneck is the emulated network: ${cores}, waiting for messages.`;
  if (hasFaults(run)) return `The bottleneck is the faults: ${cores}, waiting for timeouts.`;
  const flushes = scenario.dataDir ? ", with its disk flushes" : "";
  return `The bottleneck is the chain of steps in each height${flushes}: ${cores}, as threads waited for one another.`;
}
