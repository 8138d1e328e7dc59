import { describeAddress, type PeerAddress } from "../../network/address.js";

export interface NodePlace {
  /** Where its peers reach it. */
  readonly address: PeerAddress;
  readonly peerListen: string;
  readonly port: number;
  readonly dashboardPort: number;
}

/** A home's config.yaml. Text is written as JSON, which is also YAML, so that it stays text. */
export function configText(self: number, places: readonly NodePlace[], settings: Record<string, unknown>): string {
  const own = places[self];
  if (!own) throw new RangeError(`there is no node ${self}`);
  const line = (key: string | number, value: unknown) => `${key}: ${JSON.stringify(value)}`;
  const peers = places.flatMap(({ address }, id) => (id === self ? [] : `  ${line(id, describeAddress(address))}`));
  const chosen = Object.entries(settings).filter(([, value]) => value !== undefined);
  return [
    `# The settings of node ${self}. docs/network.md lists them all.`,
    "",
    "# Where this node listens for its peers, and where it finds them.",
    line("peerListen", own.peerListen),
    line("peerPort", own.address.port),
    "peers:",
    ...peers,
    "",
    "# The RPC with the metrics, and the dashboard. With 0.0.0.0, anyone who can reach this machine can use them.",
    line("listen", "127.0.0.1"),
    line("port", own.port),
    line("dashboardPort", own.dashboardPort),
    "",
    ...chosen.map(([key, value]) => line(key, value)),
    "",
  ].join("\n");
}
