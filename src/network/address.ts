import { isIP } from "node:net";

export interface PeerAddress {
  /** An IP address or a name. */
  readonly host: string;
  readonly port: number;
}

export function describeAddress({ host, port }: PeerAddress): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}
