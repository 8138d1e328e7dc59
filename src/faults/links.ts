import type { Random } from "../base/random.js";
import type { NodeId } from "../consensus/types.js";
import { groupOf, HEALED, type LinkSettings, type NetworkState, selects } from "./network.js";

/** An uplink with this much to send drops what comes next, as a router would. */
const MOST_BACKLOG_MS = 10_000;

/** Nodes in regions, and the one-way delays between those. */
export interface Placement {
  readonly regionOf: readonly number[];
  readonly delayMs: readonly (readonly number[])[];
}

/** Who gets a frame, and when. A node is missing if its copy is lost, and there twice if it is duplicated. */
export interface Route {
  readonly sentMs: number;
  readonly to: NodeId[];
  readonly atMs: number[];
}

type Link = { [Key in keyof LinkSettings]-?: number };

export interface LinksOptions {
  readonly self: NodeId;
  readonly nodes: number;
  readonly settings: LinkSettings;
  readonly placement: Placement | undefined;
  readonly random: Random;
  /** The delay of a link that has none. */
  readonly idealDelayMs: number;
}

/** One node's outgoing links. A frame's fate is drawn when it is sent. Both hosts use this one model. */
export class Links {
  /** `undefined` where the link is cut. */
  private links: (Link | undefined)[] = [];
  private uplinkFreeMs = 0;

  constructor(private readonly options: LinksOptions) {
    this.update(HEALED);
  }

  update(network: NetworkState): void {
    const { self, nodes, settings, placement, idealDelayMs } = this.options;
    const { delay = 0, jitter = 0, loss = 0, duplicate = 0, bandwidth = Infinity } = settings;
    const ownGroup = groupOf(network, self);
    const distances = placement?.delayMs[placement.regionOf[self] ?? 0];
    let previous: Link | undefined;
    this.links = Array.from({ length: nodes }, (_, peer) => {
      if (groupOf(network, peer) !== ownGroup || network.cuts.some((cut) => selects(cut, self, peer))) return undefined;
      const link: Link = { delay, jitter, loss, duplicate, bandwidth };
      for (const rule of network.rules) {
        if (selects(rule, self, peer)) for (const key of KEYS) link[key] = rule[key] ?? link[key];
      }
      link.delay = link.delay + (distances?.[placement?.regionOf[peer] ?? 0] ?? 0) || idealDelayMs;
      // Most links are alike, and a thousand nodes have a million.
      if (KEYS.some((key) => link[key] !== previous?.[key])) previous = link;
      return previous;
    });
  }

  route(receivers: readonly NodeId[], bytes: number, nowMs: number): Route {
    const { random } = this.options;
    const route: Route = { sentMs: nowMs, to: [], atMs: [] };
    for (const receiver of receivers) {
      const link = this.links[receiver];
      if (!link) continue;
      let leavesMs = nowMs;
      if (link.bandwidth < Infinity) {
        if (this.uplinkFreeMs - nowMs > MOST_BACKLOG_MS) continue;
        leavesMs = Math.max(nowMs, this.uplinkFreeMs) + (1000 * bytes) / link.bandwidth;
        this.uplinkFreeMs = leavesMs;
      }
      if (link.loss > 0 && random.chance(link.loss)) continue;
      for (let copies = link.duplicate > 0 && random.chance(link.duplicate) ? 2 : 1; copies > 0; copies--) {
        route.to.push(receiver);
        route.atMs.push(leavesMs + link.delay + (link.jitter > 0 ? random.next() * link.jitter : 0));
      }
    }
    return route;
  }
}

const KEYS = ["delay", "jitter", "loss", "duplicate", "bandwidth"] as const;
