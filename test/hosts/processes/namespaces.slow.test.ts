import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { CLI, scratchFile } from "../../support/cli.js";
import { bridgedMachines, canMakeNamespaces } from "../../support/namespaces.js";
import { expectVerified, IDS, patiently, startNode, testnet } from "../../support/testnet.js";

const HOUR_MS = 3_600_000;

/** Namespaces share the wall clock, so each node's is moved as it loads. Its threads inherit the flag. */
const clockOff = (ms) => [
  "--require",
  scratchFile(
    "clock.cjs",
    `const Real = Date;
    globalThis.Date = class extends Real {
      constructor(...given) { super(...(given.length > 0 ? given : [Date.now()])); }
      static now() { return Real.now() + ${ms}; }
    };`,
  ),
];

test.skipIf(!canMakeNamespaces())("six machines with clocks an hour apart survive a bad network", async () => {
  const machines = bridgedMachines(6);
  const { homes, nodes: places } = await testnet("--hosts", machines.map(({ address }) => address).join());
  const start = (id) =>
    startNode(homes[id], { command: [...machines[id].command, process.execPath, ...clockOff(id * HOUR_MS), CLI] });
  const nodes = await Promise.all(IDS.map(start));
  const get = (id, path) => machines[id].get(`${nodes[id].url}/${path}`);
  const heights = () =>
    Promise.all(IDS.map(async (id) => Number((await get(id, "status")).sync_info.latest_block_height)));
  const meshed = () =>
    patiently(async () => {
      for (const id of IDS) expect((await get(id, "net_info")).n_peers).toBe("5");
    });
  const expectEverywhere = (key, ids = IDS) =>
    patiently(async () => {
      for (const id of ids) expect((await get(id, `abci_query?data="${key}"`)).response.log).toBe("exists");
    });
  /** Each node takes one write in turn, and every node must come to hold it. */
  async function expectToWork(label, ids = IDS, value = "1") {
    for (const id of ids) {
      await get(id, `broadcast_tx_sync?tx="${label}${id}=${value}"`);
      await expectEverywhere(`${label}${id}`, ids);
    }
  }

  await meshed();
  await expectToWork("clocks");
  const { block_metas } = await get(0, "blockchain");
  const times = block_metas.map(({ header }) => Date.parse(header.time));
  expect(Math.max(...times) - Math.min(...times)).toBeGreaterThan(HOUR_MS);
  expect((await get(0, "net_info")).peers[0].remote_ip).toBe(machines[1].address);

  // A partition with no quorum on either side, for longer than the links' patience.
  for (const [id, machine] of machines.entries()) {
    const others = machines.filter((_, other) => other < 3 !== id < 3);
    machine.drop(`ip saddr { ${others.map(({ address }) => address)} }`);
  }
  const before = await heights();
  for (const id of [0, 5]) await get(id, `broadcast_tx_sync?tx="split${id}=1"`);
  await patiently(async () => expect((await get(0, "net_info")).n_peers).toBe("2"));
  expect(await heights()).toEqual(before);
  for (const machine of machines) machine.heal();
  for (const id of [0, 5]) await expectEverywhere(`split${id}`);
  await meshed();

  for (const machine of machines) machine.drop("numgen random mod 100 < 5");
  for (const round of ["a", "b", "c"]) await expectToWork(`loss-${round}`, IDS, "x".repeat(5000));
  for (const machine of machines) expect(machine.dropped()).toBeGreaterThan(0);
  for (const machine of machines) machine.heal();

  await nodes[2].stop("SIGKILL");
  await expectToWork("killed", [0, 1, 3, 4, 5]);
  nodes[2] = await start(2);
  await expectEverywhere("killed5");
  await meshed();

  // The connections between nodes 0 and 1 lose every packet, and new ones would work.
  await setTimeout(1000);
  const peerPorts = places.map(({ peerAddress }) => peerAddress.split(":")[1]);
  const sockets = machines[0].inside("ss", "-Htn", "state", "established", "dst", machines[1].address);
  const ports = [...sockets.matchAll(/:(\d+)/g)].map(([, port]) => port).filter((port) => !peerPorts.includes(port));
  expect(ports).toHaveLength(2);
  for (const machine of machines.slice(0, 2))
    for (const end of ["sport", "dport"]) machine.drop(`ip saddr { 10.99.0.1, 10.99.0.2 } tcp ${end} { ${ports} }`);
  const linesOf = (message) => nodes[0].log(message).filter(({ peer }) => peer === 1).length;
  const connections = linesOf("peer connected");
  await expectToWork("hole");
  await patiently(() => expect(linesOf("peer connected")).toBeGreaterThan(connections));
  await meshed();

  expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0, 0, 0, 0, 0]);
  const verified = await expectVerified(homes);
  expect(new Set(verified.nodes.map(({ head }) => head)).size).toBe(1);
});
