import { execFile, execFileSync, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";

const PREFIX = `fast-tendermint-${process.pid}`;
const ip = (...args) => execFileSync("ip", args, { encoding: "utf8" });

/** It takes root's rights, iproute2 and nftables. */
export function canMakeNamespaces() {
  const name = `${PREFIX}-probe`;
  if (spawnSync("ip", ["netns", "add", name]).status !== 0) return false;
  const works = spawnSync("ip", ["netns", "exec", name, "nft", "add", "table", "inet", "probe"]).status === 0;
  ip("netns", "delete", name);
  return works;
}

function namespace(suffix) {
  const name = `${PREFIX}-${suffix}`;
  ip("netns", "add", name);
  onTestFinished(() => void ip("netns", "delete", name));
  return name;
}

/** Machines on one bridge. The bridge has a namespace too, so nothing here touches the real machine's network. */
export function bridgedMachines(count) {
  const hub = namespace("hub");
  ip("-n", hub, "link", "add", "name", "br0", "up", "type", "bridge");
  return Array.from({ length: count }, (_, index) => {
    const name = namespace(index);
    const address = `10.99.0.${index + 1}`;
    ip("-n", hub, "link", "add", "name", `port${index}`, "type", "veth", "peer", "name", "eth0", "netns", name);
    ip("-n", hub, "link", "set", "dev", `port${index}`, "master", "br0", "up");
    ip("-n", name, "address", "add", `${address}/24`, "dev", "eth0");
    for (const device of ["lo", "eth0"]) ip("-n", name, "link", "set", "dev", device, "up");
    const inside = (...command) => ip("netns", "exec", name, ...command);
    inside("nft", "add table inet faults; add chain inet faults input { type filter hook input priority 0; }");
    return {
      address,
      inside,
      command: ["ip", "netns", "exec", name],
      /** Drops the incoming packets that match, and tells their sender nothing. */
      drop: (match) => inside("nft", `add rule inet faults input iifname eth0 ${match} counter drop`),
      dropped: () => Number(/packets (\d+)/.exec(inside("nft", "list chain inet faults input"))?.[1] ?? 0),
      heal: () => inside("nft", "flush chain inet faults input"),
      async get(url) {
        const curl = ["netns", "exec", name, "curl", "--silent", "--max-time", "30", "--noproxy", "*", url];
        const { result, error } = JSON.parse((await promisify(execFile)("ip", curl)).stdout);
        if (error) throw new Error(error.data);
        return result;
      },
    };
  });
}
