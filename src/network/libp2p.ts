/** js-libp2p with TCP, Noise and Yamux, and no service: nothing in it finds, relays to or dials a peer by itself. */
import "./with-resolvers.js";
import { isIP, type Socket } from "node:net";
import { privateKeyFromRaw, publicKeyFromRaw } from "@libp2p/crypto/keys";
import type { Libp2p, MessageStream, MultiaddrConnection, PeerId } from "@libp2p/interface";
import { peerIdFromString } from "@libp2p/peer-id";
import { tcp } from "@libp2p/tcp";
import { type Multiaddr, multiaddr } from "@multiformats/multiaddr";
import { createLibp2p } from "libp2p";
import { toHex } from "../crypto/backend.js";
import type { KeyPair } from "../crypto/key-pair.js";
import type { PeerAddress } from "./address.js";
import { Handshakes } from "./handshakes.js";
import { boundedYamux } from "./muxer.js";
import { CONNECT_MS, expectProtocol } from "./negotiation.js";
import { validatorsNoise } from "./noise.js";

export interface Libp2pOptions {
  /** Noise signs with the validator's key. What it signs is shorter than a vote's bytes, so neither can pass for the other. */
  readonly keys: KeyPair;
  readonly listen: PeerAddress;
  readonly validators: number;
  /** Noise has proven that the connection leads to this key, which is in hex. */
  admits(publicKey: string, connection: MultiaddrConnection): boolean;
}

/** It listens once it is started. */
export function createNode({ keys, listen, validators, admits }: Libp2pOptions): Promise<Libp2p> {
  // On one machine, all peers' connections come from one address at once.
  const mostHandshakes = 4 + 2 * validators;
  const handshakes = new Handshakes(4 * mostHandshakes);
  function denies(peer: PeerId, connection: MultiaddrConnection): boolean {
    handshakes.end(connection);
    return !admits(keyOf(peer), connection);
  }
  async function protect(connection: MessageStream): Promise<MessageStream> {
    if (connection.direction === "outbound") handshakes.begin(connection);
    return prepared(connection);
  }
  return createLibp2p({
    start: false,
    privateKey: privateKeyFromRaw(Buffer.concat([keys.secretKey, keys.publicKey])),
    addresses: { listen: [multiaddrOf(listen).toString()] },
    transports: [tcp()],
    // This hook is meant for private networks. It is the one place where a connection of either direction is still unread.
    connectionProtector: () => ({ protect }),
    connectionEncrypters: [validatorsNoise],
    streamMuxers: [boundedYamux],
    connectionGater: {
      denyInboundConnection(connection) {
        handshakes.begin(connection, addressOf(connection.remoteAddr).host);
        return false;
      },
      denyInboundEncryptedConnection: denies,
      denyOutboundEncryptedConnection: denies,
    },
    // Channels have their own heartbeat.
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxConnections: 8 * validators,
      inboundConnectionThreshold: mostHandshakes,
      // libp2p would refuse every address alike, so `handshakes` must make room long before this.
      maxIncomingPendingConnections: 16 * mostHandshakes,
      inboundUpgradeTimeout: CONNECT_MS,
      addressDialTimeout: CONNECT_MS,
    },
  });
}

function prepared(connection: MessageStream): MessageStream {
  expectProtocol(connection, ["/noise"], (error) => connection.abort(error));
  freeSocketAtEnd(connection);
  // Noise hands over a message's length apart from its bytes, and each part would be a system call and a packet.
  const send = connection.send.bind(connection);
  connection.send = (data) => send(data.subarray());
  return connection;
}

/** After a peer's FIN, libp2p waits for our last bytes to be read. A faulty peer never reads them, and would keep the socket. */
function freeSocketAtEnd(connection: MessageStream): void {
  const { socket } = connection as MessageStream & { socket: Socket };
  function free(): void {
    if (socket.destroyed) return;
    // A reset also frees the kernel's buffer, but Node cannot send one after its own FIN.
    if (socket.writableEnded) socket.destroy();
    else socket.resetAndDestroy();
  }
  socket.once("end", free);
  connection.addEventListener("close", free);
}

/** In hex. It is empty for a kind of key that no validator has. */
export function keyOf(peer: PeerId): string {
  return peer.type === "Ed25519" ? toHex(peer.publicKey.raw) : "";
}

export function multiaddrOf({ host, port }: PeerAddress): Multiaddr {
  const family = isIP(host);
  return multiaddr(`/${family === 0 ? "dns" : `ip${family}`}/${host}/tcp/${port}`);
}

/** With the key in the address, Noise gives up before its last message if another key answers. */
export function multiaddrOfKey(address: PeerAddress, publicKey: Uint8Array): Multiaddr {
  return multiaddrOf(address).encapsulate(`/p2p/${publicKeyFromRaw(publicKey)}`);
}

/** The key that answered a dial in place of the expected one. Noise gives it only in its error's text. */
export function unexpectedKeyIn(message: string): string | undefined {
  const peerId = /identity key (12D3Koo\w{45}) does not match/.exec(message)?.[1];
  return peerId && keyOf(peerIdFromString(peerId));
}

export function addressOf(address: Multiaddr): PeerAddress {
  const [host, port] = address.getComponents();
  return { host: host?.value ?? "", port: Number(port?.value) };
}
