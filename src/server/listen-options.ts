import { randomBytes } from "node:crypto";
import { BlockList, isIP } from "node:net";
import { hostname } from "node:os";
import { InputError } from "../base/errors.js";

export interface ListenOptions {
  /** Node i listens on `port` + i, and the dashboard after the last node. The default is 26657; 0 picks free ports. */
  port?: number | undefined;
  /** The address to bind to. The default is 127.0.0.1. */
  listen?: string | undefined;
  /** Origins such as `http://localhost:5173` whose pages may use the cluster. `*` allows every page. */
  allowOrigins?: readonly string[] | undefined;
  /** Names by which clients reach this machine, besides its own, `localhost` and any IP address. */
  allowHosts?: readonly string[] | undefined;
  /** What the fault controls ask for. Off loopback, the default is a random one; on it, none. */
  token?: string | undefined;
  /** Whether to index transactions, for `tx` and `tx_search`. The default is true. */
  txIndex?: boolean | undefined;
}

export interface Listening {
  /** Each node's URL, by its id. */
  readonly rpc: string[];
  /** If there is a token, this URL ends in `#token=` and the token. */
  readonly dashboard: string;
  readonly token?: string;
}

export interface AccessOptions {
  /** Origins such as `http://localhost:5173` whose pages may use the server. `*` allows every page. */
  readonly allowOrigins: readonly string[];
  /** The names by which the server may be reached, besides `localhost` and any IP address. */
  readonly allowHosts: readonly string[];
  /** What the fault controls ask for, if anything. */
  readonly token: string | undefined;
}

export interface ListenSettings extends AccessOptions {
  readonly port: number;
  readonly listen: string;
  readonly txIndex: boolean;
}

export const LAST_PORT = 65535;
export const DEFAULT_PORT = 26657;

/** Fills in the defaults, for a server that takes `ports` ports in a row. */
export function resolveListenOptions(options: ListenOptions, ports: number): ListenSettings {
  const { port = DEFAULT_PORT, allowOrigins = [], allowHosts = [], token, txIndex = true } = options;
  const listen = (options.listen ?? "127.0.0.1").replace(/^\[(.*)\]$/, "$1");
  if (port + ports - 1 > LAST_PORT)
    throw new InputError(
      `${ports} ports from ${port} go past ${LAST_PORT}. Use --port ${LAST_PORT - ports + 1} or less.`,
    );
  if (token !== undefined && !/^[\w.~+/=-]+$/.test(token))
    throw new InputError("the token cannot be sent in a header. Use only letters, digits and - _ . ~ + / =.");
  const ownNames = isLoopback(listen) ? [] : [listen.toLowerCase(), hostname().toLowerCase()];
  return {
    port,
    listen,
    txIndex,
    allowOrigins: allowOrigins.map(originOf),
    allowHosts: [...ownNames, ...allowHosts.map(hostNameOf)],
    token: token ?? (isLoopback(listen) ? undefined : randomBytes(16).toString("hex")),
  };
}

/** The URL by which a client on this machine reaches a port. */
export function urlOf(listen: string, port: number): string {
  const address = { "0.0.0.0": "127.0.0.1", "::": "::1" }[listen] ?? listen;
  return `http://${isIP(address) === 6 ? `[${address}]` : address}:${port}`;
}

function isLoopback(address: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  return address === "localhost" || loopback.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

function originOf(given: string): string {
  if (given === "*") return given;
  if (/^https?:\/\/[^/*]+\/?$/i.test(given) && URL.canParse(given)) return new URL(given).origin;
  throw new InputError(`${JSON.stringify(given)} is not an origin. Write it like http://localhost:5173, with no path.`);
}

function hostNameOf(given: string): string {
  if (/^[^/*]+$/.test(given) && URL.canParse(`http://${given}`)) return new URL(`http://${given}`).hostname;
  throw new InputError(`${JSON.stringify(given)} is not a host name. Write it like node.example.com.`);
}
