/**
 * Carries frames between validators. Each pair has one TCP connection for each priority, since the streams of a single
 * connection share its buffers, and a vote would wait there behind a block for a peer that is catching up.
 */
import type { Connection, Libp2p, MultiaddrConnection, Stream } from "@libp2p/interface";
import { messageOf } from "../base/errors.js";
import type { NodeId } from "../consensus/types.js";
import { toHex } from "../crypto/backend.js";
import type { KeyPair } from "../crypto/key-pair.js";
import type { Position, Priority } from "../replica/interfaces.js";
import { abort } from "./abort.js";
import { describeAddress, type PeerAddress } from "./address.js";
import { Channel } from "./channel.js";
import { ConnectionLimits } from "./connection-limits.js";
import type { NetworkEvent } from "./events.js";
import type { Greeting } from "./greeting.js";
import { addressOf, createNode, keyOf, multiaddrOfKey, unexpectedKeyIn } from "./libp2p.js";
import { CONNECT_MS, PRIORITIES, protocolOf } from "./negotiation.js";
import { Peer } from "./peer.js";
import { encodeRecord, KINDS } from "./records.js";

export interface PeerNetworkOptions {
  readonly self: NodeId;
  readonly keys: KeyPair;
  readonly publicKeys: readonly Uint8Array[];
  readonly listen: PeerAddress;
  readonly greeting: Greeting;
  readonly mostFrameBytes: number;
  readonly position: Readonly<Position>;
  /** The time between heartbeats. The default is a second. */
  readonly beatMs?: number;
  /** Noise has proven that the frame comes from this peer. */
  frame(peer: NodeId, bytes: Buffer): void;
  /** A frame was too large, and has been skipped. */
  oversized(peer: NodeId): void;
  /** The size of the smallest repair frame that has yet to leave for the peer, or `Infinity`. */
  backlog(peer: NodeId, bytes: number): void;
  event(event: NetworkEvent): void;
}

export class PeerNetwork {
  private readonly ids: ReadonlyMap<string, NodeId>;
  private readonly peers: readonly Peer[];
  private readonly limits: readonly ConnectionLimits[];
  private readonly unflushed = new Set<Channel>();
  private node!: Libp2p;

  private constructor(private readonly options: PeerNetworkOptions) {
    const { self, publicKeys, event } = options;
    this.ids = new Map(publicKeys.map((key, id) => [toHex(key), id]));
    this.limits = publicKeys.map(() => new ConnectionLimits(Math.min(0.25, 2 / publicKeys.length)));
    this.peers = publicKeys.map(
      (_, peer) =>
        new Peer({
          prefersOwnDials: self < peer,
          dial: (address, priority) => this.dial(peer, address, priority),
          connected: () => event({ type: "connected", peer }),
          disconnected: (reason) => event({ type: "disconnected", peer, reason }),
        }),
    );
  }

  /** Rejects if the address cannot be listened on. It dials nobody until it is given addresses. */
  static async start(options: PeerNetworkOptions): Promise<PeerNetwork> {
    const network = new PeerNetwork(options);
    const node = await createNode({
      keys: options.keys,
      listen: options.listen,
      validators: options.publicKeys.length,
      admits: (publicKey, connection) => network.admits(publicKey, connection),
    });
    network.node = node;
    for (const priority of PRIORITIES)
      await node.handle(protocolOf(priority), (stream, connection) => void network.open(priority, stream, connection));
    await node.start();
    return network;
  }

  get port(): number {
    const [address] = this.node.getMultiaddrs();
    return address ? addressOf(address).port : this.options.listen.port;
  }

  setAddress(peer: NodeId, address: PeerAddress | undefined): void {
    this.peers[peer]?.setAddress(address);
  }

  /** Queues one frame, made of `parts`, until the next `flush`. A peer that is not connected loses it. */
  send(to: readonly NodeId[], priority: Priority, ...parts: readonly Uint8Array[]): void {
    const record = encodeRecord(KINDS.frame, ...parts);
    for (const peer of to) {
      const channel = this.peers[peer]?.channels.get(priority);
      channel?.send(record);
      if (channel) this.unflushed.add(channel);
    }
  }

  flush(): void {
    for (const channel of this.unflushed) channel.flush();
    this.unflushed.clear();
  }

  async stop(): Promise<void> {
    for (const peer of this.peers) {
      peer.setAddress(undefined);
      for (const channel of peer.channels.values()) channel.close("this node has stopped");
    }
    await this.node.stop();
  }

  private admits(publicKey: string, connection: MultiaddrConnection): boolean {
    const peer = this.ids.get(publicKey);
    const limits = this.limits[peer ?? -1];
    if (!limits) this.refuseStranger(publicKey, addressOf(connection.remoteAddr).host);
    if (!limits || limits.isOverdrawn) return false;
    limits.add(connection);
    return true;
  }

  private refuseStranger(publicKey: string, address: string): void {
    this.options.event({ type: "refused", address, reason: `its key ${publicKey} is not in the genesis file` });
  }

  /**
   * The dial names the key that it expects. A faulty peer could otherwise pipe it to a correct one, where it would count as
   * this node's, and push out the real connections.
   */
  private async dial(peer: NodeId, address: PeerAddress, priority: Priority): Promise<void> {
    const { publicKeys, event } = this.options;
    const fail = (reason: string) => event({ type: "unreachable", peer, address: describeAddress(address), reason });
    const signal = AbortSignal.timeout(CONNECT_MS);
    let connection: Connection | undefined;
    try {
      const target = multiaddrOfKey(address, publicKeys[peer] ?? new Uint8Array());
      connection = await this.node.dial(target, { signal, force: true });
      const stream = await connection.newStream(protocolOf(priority), { signal });
      const failure = await this.open(priority, stream, connection);
      if (failure) fail(failure);
    } catch (error) {
      const reason = messageOf(error);
      if (connection) abort(connection, reason);
      const otherKey = unexpectedKeyIn(reason);
      if (otherKey === undefined) {
        if (!this.peers[peer]?.channels.has(priority)) fail(reason);
      } else if (this.ids.has(otherKey)) fail(`node ${this.ids.get(otherKey)} is at that address`);
      else this.refuseStranger(otherKey, address.host);
    }
  }

  /** Resolves once the greetings are over, with why they broke off if no event has said so. */
  private open(priority: Priority, stream: Stream, connection: Connection): Promise<string | undefined> {
    const { greeting, mostFrameBytes, position, beatMs = 1000, event, frame, oversized, backlog } = this.options;
    const id = this.ids.get(keyOf(connection.remotePeer)) ?? -1;
    const peer = this.peers[id];
    if (!peer) throw new Error("a stranger's connection was admitted");
    const publishBacklog = () =>
      priority === "repair" && backlog(id, peer.channels.get(priority)?.backlogBytes ?? Infinity);
    let roundTripMs = 0;
    let heardMs = -Infinity;
    return new Promise((resolve) => {
      const channel: Channel = new Channel(stream, connection, {
        greeting,
        mostFrameBytes,
        position,
        beatMs,
        opened() {
          peer.opened(priority, channel);
          publishBacklog();
          resolve(undefined);
        },
        closed(reason, refused) {
          if (refused) event({ type: "refused", peer: id, address: addressOf(connection.remoteAddr).host, reason });
          peer.closed(priority, channel, reason);
          publishBacklog();
          resolve(refused || peer.channels.has(priority) ? undefined : reason);
        },
        frame: (bytes) => frame(id, bytes),
        oversized: () => oversized(id),
        heard(peerPosition) {
          // A faulty peer may ping at any rate.
          if (priority !== "consensus" || performance.now() - heardMs < beatMs / 2) return;
          heardMs = performance.now();
          event({ type: "heard", peer: id, position: peerPosition, roundTripMs });
        },
        roundTrip(ms) {
          roundTripMs = ms;
        },
        backlogChanged: publishBacklog,
      });
    });
  }
}
