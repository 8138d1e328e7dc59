import type { Priority } from "../replica/interfaces.js";
import type { PeerAddress } from "./address.js";
import type { Channel } from "./channel.js";
import { PRIORITIES } from "./negotiation.js";

/** The pause before a redial doubles from the first to the most. */
const REDIAL_MS = { first: 100, most: 5000 };
/** A link that lasts this long resets the pause, so that a peer which hangs up at once is not redialled at full speed. */
const STABLE_MS = 5000;

export interface PeerOptions {
  /** If both sides dial at once, both keep the connection that the lower id dialled. */
  readonly prefersOwnDials: boolean;
  /** Resolves once the channel has opened or failed. */
  dial(address: PeerAddress, priority: Priority): Promise<void>;
  connected(): void;
  disconnected(reason: string): void;
}

/** The open channels to one validator, and the dialling that keeps them there. */
export class Peer {
  readonly channels = new Map<Priority, Channel>();
  private address: PeerAddress | undefined;
  private timer: NodeJS.Timeout | undefined;
  private dialling = false;
  private pauseMs = REDIAL_MS.first;
  private connectedAtMs: number | undefined;

  constructor(private readonly options: PeerOptions) {}

  /** Without an address, the peer can still dial this node. */
  setAddress(address: PeerAddress | undefined): void {
    this.address = address;
    this.pauseMs = REDIAL_MS.first;
    this.dialIn(0);
  }

  /** The channel takes the place of any other of its priority, unless both sides have dialled and that one wins. */
  opened(priority: Priority, channel: Channel): void {
    const { prefersOwnDials, connected } = this.options;
    const old = this.channels.get(priority);
    const keepsOld = old && old.dialledHere !== channel.dialledHere && old.dialledHere === prefersOwnDials;
    if (!keepsOld) this.channels.set(priority, channel);
    (keepsOld ? channel : old)?.close("there is another connection");
    if (this.connectedAtMs !== undefined || this.channels.size < PRIORITIES.length) return;
    this.connectedAtMs = performance.now();
    connected();
  }

  closed(priority: Priority, channel: Channel, reason: string): void {
    if (this.channels.get(priority) !== channel) return;
    this.channels.delete(priority);
    if (this.connectedAtMs !== undefined) {
      if (performance.now() - this.connectedAtMs > STABLE_MS) this.pauseMs = REDIAL_MS.first;
      this.connectedAtMs = undefined;
      this.options.disconnected(reason);
    }
    this.dialLater();
  }

  /** The jitter keeps two peers from dialling each other at the same moment again and again. */
  private dialLater(): void {
    if (this.dialling || this.timer) return;
    this.dialIn(this.pauseMs * (0.5 + Math.random() / 2));
    this.pauseMs = Math.min(2 * this.pauseMs, REDIAL_MS.most);
  }

  private dialIn(delayMs: number): void {
    clearTimeout(this.timer);
    this.timer = this.address && setTimeout(() => void this.dial(), delayMs);
  }

  private async dial(): Promise<void> {
    this.timer = undefined;
    if (this.dialling) return;
    this.dialling = true;
    for (const priority of PRIORITIES) {
      if (this.address && !this.channels.has(priority)) await this.options.dial(this.address, priority);
      if (!this.channels.has(priority)) break;
    }
    this.dialling = false;
    if (this.channels.size < PRIORITIES.length) this.dialLater();
  }
}
