import type { Random } from "../../base/random.js";
import type { NodeId } from "../../consensus/types.js";
import type { LinkRule, LinkSelector } from "../../faults/network.js";
import type { Fault, FaultEvent } from "../../scenario/scenario.js";

/** A fault together with its end. Any choice of episodes is therefore a valid scenario, and one that heals. */
export type Episode = readonly FaultEvent[];

const KINDS = ["network", "network", "partition", "cut", "pause", "crash", "crash", "blackout"] as const;

/** Draws faults that overlap freely, and are all over by `healMs`. No link is ever made faster than `delayMs`. */
export function drawEpisodes(random: Random, nodes: readonly NodeId[], delayMs: number, healMs: number): Episode[] {
  const someNodes = () => random.shuffled(nodes).slice(0, 1 + random.below(random.pick([1, 2, nodes.length - 1])));
  const ends = (): LinkSelector =>
    random.pick([{ from: someNodes() }, { to: someNodes() }, { from: someNodes(), to: someNodes() }]);
  const outages: { nodes: readonly NodeId[]; at: number; until: number }[] = [];
  const episodes: Episode[] = [];

  for (let left = 1 + random.below(8); left > 0; left--) {
    const kind = random.pick(KINDS);
    const at = random.chance(0.15) ? 0 : random.below(healMs);
    // A fault lasts anything from a part of one message delay to most of the run.
    const until = Math.min(at + 1 + random.below(random.pick([delayMs, 6 * delayMs, healMs])), healMs);
    // A heal ends every network fault at once, so most episodes leave theirs until `healMs`.
    const healed = (fault: Fault): Episode => [
      { at, ...fault },
      { at: random.chance(0.4) ? until : healMs, heal: true },
    ];
    if (kind === "network") {
      episodes.push(healed({ network: { ...drawLinks(random, delayMs), ...(random.chance(0.4) && ends()) } }));
    } else if (kind === "cut") episodes.push(healed({ cut: ends() }));
    else if (kind === "partition") {
      const first = someNodes();
      const second = random.chance(0.3) ? someNodes().filter((node) => !first.includes(node)) : [];
      episodes.push(healed({ partition: second.length > 0 ? [first, second] : [first] }));
    } else {
      const busy = outages.flatMap((outage) => (outage.at <= until && at <= outage.until ? outage.nodes : []));
      const affected = (kind === "blackout" ? nodes : someNodes()).filter((node) => !busy.includes(node));
      if (affected.length === 0) continue;
      outages.push({ nodes: affected, at, until });
      if (kind === "pause") episodes.push([{ at, pause: affected, for: until - at }]);
      else episodes.push([{ at, crash: affected }, ...drawRestarts(random, affected, at, until)]);
    }
  }
  return episodes;
}

function drawLinks(random: Random, delayMs: number): LinkRule {
  const loss = random.pick([0.05, 0.15, 0.3, 0.6]);
  const jitter = delayMs * random.pick([1, 3, 10]);
  const duplicate = random.pick([0.1, 0.5]);
  return random.pick([{ loss }, { jitter }, { loss, jitter }, { loss, jitter, duplicate }, { delay: 2 * jitter }]);
}

/** Restarts the crashed nodes either all together or one by one. */
function drawRestarts(random: Random, nodes: NodeId[], crashMs: number, lastMs: number): FaultEvent[] {
  if (random.chance(0.6)) return [{ at: lastMs, restart: nodes }];
  return nodes.map((node) => ({ at: lastMs - random.below(lastMs - crashMs), restart: [node] }));
}

/** Merges the episodes in order of time. Of several heals at one time, only the last is kept. */
export function toFaults(episodes: readonly Episode[]): FaultEvent[] {
  const events = episodes.flat().sort((a, b) => a.at - b.at);
  const isRepeatedHeal = (event: FaultEvent, index: number) =>
    "heal" in event && events.slice(index + 1).some((later) => "heal" in later && later.at === event.at);
  return events.filter((event, index) => !isRepeatedHeal(event, index));
}
