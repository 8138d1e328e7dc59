import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { deriveKeys } from "../../src/index.js";
import { ConnectionLimits } from "../../src/network/connection-limits.js";
import { Handshakes } from "../../src/network/handshakes.js";
import { createNode, multiaddrOf } from "../../src/network/libp2p.js";
import { expectProtocol } from "../../src/network/negotiation.js";
import { PeerNetwork } from "../../src/network/peer-network.js";
import { encodeRecord, KINDS } from "../../src/network/records.js";
import { proxyTo } from "../support/proxy.js";
import { eventually } from "../support/rpc.js";

const KEYS = [0, 1, 2].map((node) => deriveKeys(`network/${node}`));
const GREETING = { wire: 1, protocol: "fast", genesis: "aa" };
const at = ({ port }) => ({ host: "127.0.0.1", port });

async function node(self, options = {}) {
  const seen = { frames: [], events: [], oversized: 0, backlog: Infinity };
  const network = await PeerNetwork.start({
    self,
    keys: KEYS[self],
    publicKeys: KEYS.map(({ publicKey }) => publicKey),
    listen: at({ port: 0 }),
    greeting: GREETING,
    mostFrameBytes: 2 ** 22,
    position: { height: 7 + self, round: 1 },
    frame: (peer, bytes) => seen.frames.push([peer, bytes.length > 100 ? bytes.length : String(bytes)]),
    oversized: () => seen.oversized++,
    backlog: (_, bytes) => Object.assign(seen, { backlog: bytes }),
    event: (event) => seen.events.push(event),
    ...options,
  });
  onTestFinished(() => network.stop());
  return Object.assign(seen, {
    network,
    port: network.port,
    of: (type) => seen.events.filter((event) => event.type === type),
    send(to, priority, frame) {
      network.send([to], priority, Buffer.from(frame));
      network.flush();
    },
  });
}

const connected = (each, times = 1) => eventually(() => expect(each.of("connected")).toHaveLength(times));

/** Node 0 dials node 1 through a proxy. */
async function pair(options = {}) {
  const [first, second] = [await node(0, options), await node(1, options)];
  const proxy = await proxyTo(second.port);
  first.network.setAddress(1, at(proxy));
  await Promise.all([connected(first), connected(second)]);
  return { first, second, proxy };
}

test("frames go both ways under the sender's proven id, and peers hear where each other is", async () => {
  const { first, second } = await pair();
  first.send(1, "consensus", "vote");
  second.send(0, "repair", Buffer.alloc(2 ** 22));
  await eventually(() => expect([first.frames, second.frames]).toEqual([[[1, 2 ** 22]], [[0, "vote"]]]));
  expect(first.of("heard")[0]).toMatchObject({ peer: 1, position: { height: 8, round: 1 } });
});

test("nothing can be read on the wire", async () => {
  const { first, second, proxy } = await pair();
  const wire = [];
  for (const { near } of proxy.links) near.on("data", (bytes) => wire.push(bytes));
  first.send(1, "consensus", "a secret vote");
  await eventually(() => expect(second.frames).toHaveLength(1));
  expect(Buffer.concat(wire).length).toBeGreaterThan(13);
  expect(Buffer.concat(wire).includes("secret")).toBe(false);
});

test("a vote does not wait behind catch-up data, which shows as a backlog until it has left", async () => {
  const { first, second, proxy } = await pair();
  const [, repair] = proxy.links;
  repair.near.pause();
  for (let block = 0; block < 2; block++) first.send(1, "repair", Buffer.alloc(2 ** 22));
  first.send(1, "consensus", "vote");
  await eventually(() => expect(second.frames).toEqual([[0, "vote"]]));
  expect(first.backlog).toBeLessThan(Infinity);
  repair.near.resume();
  await eventually(() => expect([second.frames.length, first.backlog]).toEqual([3, Infinity]));
});

test("an oversized frame is skipped, and the link goes on", async () => {
  const { first, second } = await pair({ mostFrameBytes: 1000 });
  first.send(1, "consensus", Buffer.alloc(1001));
  first.send(1, "consensus", Buffer.alloc(1000));
  await eventually(() => expect([second.oversized, second.frames]).toEqual([1, [[0, 1000]]]));
});

test("a connection that swallows everything is given up and dialled again", async () => {
  const { first, second, proxy } = await pair({ beatMs: 50 });
  proxy.links[0].swallowing = true;
  await Promise.all([connected(first, 2), connected(second, 2)]);
  expect([...first.of("disconnected"), ...second.of("disconnected")].map(({ reason }) => reason)).toContain(
    "nothing came from it for 500 ms",
  );
  first.send(1, "consensus", "vote");
  await eventually(() => expect(second.frames).toEqual([[0, "vote"]]));
});

test("a peer that starts later is redialled, with longer and longer pauses", async () => {
  const [first, early] = [await node(0), await node(1)];
  await early.network.stop();
  first.network.setAddress(1, at(early));
  await setTimeout(1500);
  // At the first pause throughout, it would be 15 or more.
  expect(first.of("unreachable").length).toBeLessThanOrEqual(6);
  await connected(await node(1, { listen: at(early) }));
  expect(first.of("unreachable")[0].reason).toContain("ECONNREFUSED");
});

test("two peers that dial each other at once keep the same connections", async () => {
  const [first, second] = [await node(0), await node(1)];
  first.network.setAddress(1, at(second));
  second.network.setAddress(0, at(first));
  await eventually(() => {
    for (const priority of ["consensus", "repair"]) {
      first.send(1, priority, priority);
      second.send(0, priority, priority);
    }
    for (const { frames } of [first, second]) expect(new Set(frames.map(([, text]) => text)).size).toBe(2);
  });
});

test.each([
  [{ wire: 2 }, "it has wire version 2, and this node has 1", "it has wire version 1, and this node has 2"],
  [
    { protocol: "classic" },
    "it runs the classic protocol, and this node runs the fast protocol",
    "it runs the fast protocol, and this node runs the classic protocol",
  ],
  [{ genesis: "bb" }, "it has another genesis file", "it has another genesis file"],
])("a peer with %j is refused on both sides, with the cause", async (difference, ours, theirs) => {
  const [first, second] = [await node(0), await node(1, { greeting: { ...GREETING, ...difference } })];
  first.network.setAddress(1, at(second));
  await eventually(() =>
    expect([first.of("refused")[0], second.of("refused")[0]]).toMatchObject([
      { peer: 1, reason: ours },
      { peer: 0, reason: theirs },
    ]),
  );
  expect([...first.of("connected"), ...second.of("connected")]).toEqual([]);
});

test("a key that is not in the genesis file is refused, whoever dials", async () => {
  const keys = deriveKeys("stranger");
  const publicKeys = [KEYS[0].publicKey, keys.publicKey];
  const [first, stranger] = [await node(0), await node(1, { keys, publicKeys })];
  const reason = `its key ${Buffer.from(keys.publicKey).toString("hex")} is not in the genesis file`;
  for (const [from, peer, to] of [
    [stranger, 0, first],
    [first, 1, stranger],
  ]) {
    first.events.length = 0;
    from.network.setAddress(peer, at(to));
    await eventually(() => expect(first.events).toContainEqual({ type: "refused", address: "127.0.0.1", reason }));
    from.network.setAddress(peer, undefined);
  }
  expect(stranger.of("connected")).toEqual([]);
});

test("a validator at another's address is not taken for that one", async () => {
  const [first, third] = [await node(0), await node(2)];
  first.network.setAddress(1, at(third));
  await eventually(() => expect(first.events[0]).toMatchObject({ peer: 1, reason: "node 2 is at that address" }));
  expect(first.of("connected")).toEqual([]);
});

test("a dial that a faulty peer pipes to a correct one never counts there as the dialler's", async () => {
  const { first, second } = await pair();
  const added = vi.spyOn(second.network.limits[0], "add");
  first.network.setAddress(2, at(await proxyTo(second.port)));
  await eventually(() => expect(first.of("unreachable").length).toBeGreaterThanOrEqual(3));
  expect(added).not.toHaveBeenCalled();
  expect([...first.of("disconnected"), ...second.of("disconnected")]).toEqual([]);
});

// Only Linux has every address of 127/8 on its loopback.
test.runIf(process.platform === "linux")(
  "an address that leaves its handshakes unfinished keeps no other address out",
  async () => {
    const victim = await node(0);
    // The rate for each address would make it take seconds to fill every place.
    vi.spyOn(victim.network.node.components.connectionManager.inboundConnectionRateLimiter, "consume").mockReturnValue(
      {},
    );
    const idle = [];
    onTestFinished(() => idle.forEach((socket) => void socket.destroy()));
    for (let count = 0; count < 200; count++) {
      idle.push(
        connect({ ...at(victim), localAddress: "127.0.0.2" })
          .resume()
          .on("error", () => {}),
      );
      await once(idle.at(-1), "connect");
    }
    const correct = await node(1);
    correct.network.setAddress(0, at(victim));
    await connected(correct);
    expect(correct.of("unreachable")).toEqual([]);
    await eventually(() => expect(idle.filter(({ destroyed }) => !destroyed).length).toBeLessThanOrEqual(40));
  },
);

test("the address with the most unfinished handshakes gives up its oldest, and one that trickles is ended", () => {
  const handshakes = new Handshakes(3);
  const connections = ["correct", "faulty", "faulty", "faulty", "faulty"].map((host) => {
    const connection = Object.assign(new EventTarget(), { status: "open" });
    connection.abort = () => Object.assign(connection, { status: "aborted" });
    handshakes.begin(connection, host);
    return connection;
  });
  handshakes.end(connections[0]);
  for (let read = 0; read < 65; read++)
    for (const index of [0, 4])
      connections[index].dispatchEvent(new MessageEvent("message", { data: Buffer.alloc(1) }));
  expect(connections.map(({ status }) => status)).toEqual(["open", "aborted", "aborted", "open", "aborted"]);
});

test("a handshake cannot bring other bytes along, which nobody could be charged for", () => {
  const connection = Object.assign(new EventTarget(), { status: "open", abort: vi.fn() });
  const passed = [];
  new Handshakes(3).begin(connection, "faulty");
  connection.addEventListener("message", ({ data }) => passed.push(data.length));
  for (const size of [28, 34, 60_000])
    connection.dispatchEvent(new MessageEvent("message", { data: Buffer.alloc(size) }));
  expect([passed, connection.abort.mock.calls[0][0].message]).toEqual([[28, 34], "its handshake is too long"]);
});

test("a dial whose answer comes a byte at a time is given up", async () => {
  const server = createServer({ noDelay: true }, async (socket) => {
    socket.resume().on("error", () => {});
    // Then comes the length of a Noise message of 65,535 bytes.
    socket.write(Buffer.from("\x13/multistream/1.0.0\n\x07/noise\n\xff\xff", "latin1"));
    while (socket.writable) await setTimeout(2, socket.write("x"));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const aborts = vi.spyOn(Handshakes.prototype, "abort");
  onTestFinished(() => aborts.mockRestore());
  (await node(0)).network.setAddress(1, at(server.address()));
  await eventually(() => expect(aborts.mock.calls[0]?.[1]).toBe("its handshake came in too many pieces"));
});

/** A validator that speaks libp2p, and then whatever it likes. */
async function faulty(target) {
  const libp2p = await createNode({ keys: KEYS[1], listen: at({ port: 0 }), validators: 3, admits: () => true });
  await libp2p.start();
  onTestFinished(() => libp2p.stop());
  return { libp2p, dial: () => libp2p.dial(multiaddrOf(at(target)), { force: true }) };
}

const greeting = (text) => encodeRecord(KINDS.greeting, Buffer.from(text));

test.each([
  ["no greeting", Buffer.alloc(0), "it sent no greeting"],
  ["a huge greeting", greeting("x".repeat(2000)), "it sent no greeting"],
  ["a greeting that is no JSON", greeting("\n{"), "its greeting cannot be read"],
  ["another genesis", greeting(JSON.stringify({ ...GREETING, genesis: "bb" })), "it has another genesis file"],
  [
    "a protocol made for the log",
    greeting(JSON.stringify({ ...GREETING, protocol: "\u001b[2J" })),
    "it runs an unknown protocol, and this node runs the fast protocol",
  ],
])("a frame that follows %s is never delivered", async (_, first, reason) => {
  const victim = await node(0);
  const stream = await (await (await faulty(victim)).dial()).newStream("/fast-tendermint/consensus");
  stream.send(Buffer.concat([first, encodeRecord(KINDS.frame, Buffer.from("vote"))]));
  await eventually(() => expect(victim.events).toMatchObject([{ type: "refused", peer: 1, reason }]));
  expect(victim.frames).toEqual([]);
});

test("a Yamux frame that claims gigabytes ends the connection before they are gathered", async () => {
  const connection = await (await faulty(await node(0))).dial();
  connection.muxer.send(Buffer.from("0000000000000001ffffffff00", "hex"));
  await eventually(() => expect(connection.status).not.toBe("open"));
});

test("a Yamux frame that comes in many Noise messages ends the connection", async () => {
  const victim = await node(0);
  const connection = await (await faulty(victim)).dial();
  // What comes before that is read as one piece.
  await eventually(() => expect(victim.network.node.getConnections()).toHaveLength(1));
  connection.muxer.send(Buffer.from("00000001000000010000f000", "hex"));
  for (let count = 0; count < 20; count++) connection.muxer.send(Buffer.alloc(13));
  await vi.waitFor(() => expect(connection.status).not.toBe("open"), { timeout: 9000 });
});

test("a validator cannot hold more than four connections", async () => {
  const { libp2p, dial } = await faulty(await node(0));
  for (let count = 0; count < 8; count++) await dial();
  await eventually(() => expect(libp2p.getConnections()).toHaveLength(4));
});

test("a connection that is spoilt before it is admitted takes no place among the four", () => {
  const limits = new ConnectionLimits(0.25);
  const connections = ["aborted", ...Array(8).fill("open")].map((status) => ({
    status,
    addEventListener() {},
    abort() {
      this.status = "aborted";
    },
  }));
  for (const connection of connections) limits.add(connection);
  expect(connections.filter(({ status }) => status === "open")).toHaveLength(4);
});

test("a validator that pings and never reads cannot pile up the answers", async () => {
  const connection = await (await faulty(await node(0))).dial();
  const socket = connection.maConn.socket.pause();
  const pings = Buffer.alloc(60_000, Buffer.from("000200010000000000000001", "hex"));
  await vi.waitUntil(() => socket.destroyed || void connection.muxer.send(pings), { timeout: 100_000, interval: 1 });
});

test("a validator that hangs up and never reads our last bytes does not keep the socket", async () => {
  const victim = await node(0);
  const { socket } = (await (await faulty(victim)).dial()).maConn;
  onTestFinished(() => void socket.destroy());
  await eventually(() => expect(victim.network.node.getConnections()).toHaveLength(1));
  const held = victim.network.node.getConnections()[0].maConn.socket;
  socket.pause();
  // This stands for the answers to its pings, and is more than the kernel's buffers take.
  held.write(Buffer.alloc(2 ** 25));
  socket.end();
  await vi.waitFor(() => expect(held.destroyed).toBe(true), { timeout: 9000 });
});

test("a validator that has used up its time cannot have more by dialling again", async () => {
  const victim = await node(0);
  victim.network.limits[1].timeMs.spend(1e6, performance.now());
  const { dial } = await faulty(victim);
  const connection = await dial().catch(() => ({ status: "refused" }));
  await vi.waitFor(() => expect(connection.status).not.toBe("open"), { timeout: 9000 });
});

test("many pings in one read get one answer", async () => {
  const { first, second } = await pair({ beatMs: 1e6 });
  const pongs = vi.spyOn(second.network.peers[0].channels.get("consensus"), "send");
  const channel = first.network.peers[1].channels.get("consensus");
  for (let count = 0; count < 1000; count++) channel.send(encodeRecord(KINDS.ping, Buffer.alloc(8)));
  first.send(1, "consensus", "last");
  await eventually(() => expect(second.frames).toEqual([[0, "last"]]));
  expect(pongs.mock.calls.length).toBeGreaterThan(0);
  expect(pongs.mock.calls.length).toBeLessThan(10);
});

test("thousands of window updates and pings in one read cause one flush", async () => {
  const { first, second } = await pair({ beatMs: 1e6 });
  const flushes = vi.spyOn(second.network.peers[0].channels.get("consensus"), "flush");
  const windowUpdate = "000100000000000100000000";
  const ping = `00000000000000010000000d${encodeRecord(KINDS.ping, Buffer.alloc(8)).toString("hex")}`;
  const { connection, stream } = first.network.peers[1].channels.get("consensus");
  connection.muxer.send(Buffer.from((windowUpdate + ping).repeat(1000), "hex"));
  stream.send(encodeRecord(KINDS.frame, Buffer.from("last")));
  await eventually(() => expect(second.frames).toEqual([[0, "last"]]));
  expect(flushes.mock.calls.length).toBeGreaterThan(0);
  expect(flushes.mock.calls.length).toBeLessThan(10);
});

/** One read, in whose microtasks `tookMs` go by on a clock that the test moves. */
async function slowRead(tookMs) {
  const clock = { nowMs: performance.now() };
  const now = vi.spyOn(performance, "now").mockImplementation(() => clock.nowMs);
  onTestFinished(() => now.mockRestore());
  const connection = Object.assign(new EventTarget(), { status: "open", pause: vi.fn(), resume() {} });
  const limits = new ConnectionLimits(0.25);
  limits.add(connection);
  connection.addEventListener("message", async () => {
    for (let step = 0; step < 100; step++) await undefined;
    clock.nowMs += tookMs;
  });
  connection.dispatchEvent(Object.defineProperty(new Event("message"), "timeStamp", { value: clock.nowMs }));
  await setTimeout(0);
  return { connection, limits, clock };
}

test("a peer is charged for the microtasks that its bytes set off", async () => {
  const { connection } = await slowRead(1000);
  expect(connection.pause).toHaveBeenCalledOnce();
});

test("a process that is stopped for an hour in mid-read charges that peer for half a second", async () => {
  const { limits, clock } = await slowRead(3_600_000);
  clock.nowMs += 1001;
  expect(limits.isOverdrawn).toBe(false);
});

test("a connection takes one stream, and only if it begins with one of our protocols", async () => {
  const victim = await node(0);
  const { dial } = await faulty(victim);
  const [babbling, greedy] = [await dial(), await dial()];
  (await babbling.muxer.createStream()).send(Buffer.alloc(2 ** 15, 0xff));
  await (await greedy.muxer.createStream()).close();
  await greedy.muxer.createStream().catch(() => {});
  await vi.waitFor(() => expect([babbling.status, greedy.status]).not.toContain("open"), { timeout: 9000 });
});

test("libp2p never sees a stream's bytes unless they begin as expected", () => {
  function passed(...chunks) {
    const [stream, seen] = [new EventTarget(), []];
    expectProtocol(stream, ["/ab", "/abcdef"], () => seen.push("refused"));
    stream.addEventListener("message", ({ data }) => seen.push(data.length));
    for (const chunk of chunks)
      stream.dispatchEvent(Object.assign(new Event("message"), { data: Buffer.from(chunk, "latin1") }));
    return seen;
  }
  const start = "\x13/multistream/1.0.0\n";
  expect(passed(`${start}\x04/ab\n\xff\xff`, "\xff")).toEqual([27, 1]);
  expect(passed(start, "\x08/abc", "def\n", "\xff")).toEqual([20, 5, 4, 1]);
  expect(passed(`${start}\xff`, "\x04/ab\n")).toEqual(["refused", "refused"]);
  expect(passed(start, "\x04/xy\n")).toEqual([20, "refused"]);
});

test("large frames get through while pings go back and forth", async () => {
  const [first, second] = [await node(0, { beatMs: 1e6 }), await node(1, { beatMs: 1e6 })];
  first.network.setAddress(1, at(second));
  await Promise.all([connected(first), connected(second)]);
  const pinging = setInterval(() => second.network.peers[0].channels.get("repair")?.ping(), 0);
  onTestFinished(() => clearInterval(pinging));
  for (let block = 0; block < 2; block++) first.send(1, "repair", Buffer.alloc(2 ** 22));
  await eventually(() => expect(second.frames).toHaveLength(2));
  expect(first.of("disconnected")).toEqual([]);
});

test("bytes that are not libp2p end their own connection, and no other", async () => {
  const { first, second } = await pair();
  const socket = connect(at(second)).on("error", () => {});
  socket.resume().write(Buffer.alloc(2 ** 16, 0xff));
  await once(socket, "close").catch(() => {});
  first.send(1, "consensus", "vote");
  await eventually(() => expect(second.frames).toEqual([[0, "vote"]]));
});
