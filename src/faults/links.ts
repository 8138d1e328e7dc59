import type { Random } from "../base/random.js";
import type { NodeId } from "../consensus/types.js";
import { groupOf, HEALED, type LinkSettings, type NetworkState, selects } from "./network.js";

/** An uplink with this much to send drops what comes next, as a router would. */
export const MOST_BACKLOG_MS = 10_000;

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
  /** When all that `route` has queued will have left. */
  uplinkFreeMs = 0;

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

  /** How long the frame keeps the uplink busy: 0 without a limit on bandwidth, or if the link is cut. */
  sendingMs(receiver: NodeId, bytes: number): number {
    return (1000 * bytes) / (this.links[receiver]?.bandwidth ?? Infinity);
  }

  /** Queues the frame on the uplink, once for each receiver. */
  route(receivers: readonly NodeId[], bytes: number, nowMs: number): Route {
    const route: Route = { sentMs: nowMs, to: [], atMs: [] };
    for (const receiver of receivers) {
      const sendingMs = this.sendingMs(receiver, bytes);
      if (sendingMs > 0) {
        if (this.uplinkFreeMs - nowMs > MOST_BACKLOG_MS) continue;
        this.uplinkFreeMs = Math.max(nowMs, this.uplinkFreeMs) + sendingMs;
      }
      this.travel(route, receiver, sendingMs > 0 ? this.uplinkFreeMs : nowMs);
    }
    return route;
  }

  /** Draws the fate of a frame whose last byte leaves at `leavesMs`, and adds it to the route. */
  travel(route: Route, receiver: NodeId, leavesMs: number): Route {
    const { random } = this.options;
    const link = this.links[receiver];
    if (!link || (link.loss > 0 && random.chance(link.loss))) return route;
    for (let copies = link.duplicate > 0 && random.chance(link.duplicate) ? 2 : 1; copies > 0; copies--) {
      route.to.push(receiver);
      route.atMs.push(leavesMs + link.delay + (link.jitter > 0 ? random.next() * link.jitter : 0));
    }
    return route;
  }
}

const KEYS = ["delay", "jitter", "loss", "duplicate", "bandwidth"] as const;
