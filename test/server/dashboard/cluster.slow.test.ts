import { expect, test } from "vitest";
import { cli, scratch, scratchFile } from "../../support/cli.js";
import { watched } from "../../support/dashboard.js";

const statesOf = ({ nodes }) => nodes.map(({ state }) => state);
const withoutTimes = (events) => events.map(({ at, ...event }) => event);

test("the state names each node's condition, and why the chain has halted", async () => {
  const { post, state, eventually } = await watched({ byzantine: "3:equivocate" });
  expect(await state()).toMatchObject({ chain: { state: "idle" }, quorum: 5, timeline: null });
  expect((await state()).nodes[3].byzantine).toBe("equivocate");

  await post("inject", { partition: [[5]] });
  await eventually((now) => expect(statesOf(now)).toEqual(["up", "up", "up", "up", "up", "cut off"]));
  expect(await state()).toMatchObject({ chain: { state: "idle" }, network: [{ partition: [[5]] }] });

  await post("inject", { crash: 0 });
  await eventually(({ chain }) => expect(chain.reason).toMatch(/node 0 is down and the network is partitioned/));

  await post("inject", { heal: true });
  await post("inject", { pause: 1, for: "10min" });
  await eventually((now) => expect(statesOf(now)).toEqual(["down", "paused", "up", "up", "up", "up"]));
  expect((await state()).chain).toEqual({
    state: "halted",
    reason: "node 0 is down and node 1 is paused, which leaves a power of 4 where a quorum needs 5",
  });
});

test.each(["pool", "inline"])("a late height has its messages and transactions, in %s mode", async (verify) => {
  const { post, get, eventually } = await watched({ verify, delay: 5, timeoutPropose: "20s", repairInterval: "20s" });
  for (let count = 1; count <= 19; count++) await post("submit", { tx: `a=${count}` });
  await eventually(({ timeline }) => {
    expect(timeline).toMatchObject({ height: 19, decisions: { length: 6 }, incomplete: false });
    expect(timeline.messages.filter(({ type }) => type === "proposal")).toHaveLength(5);
    expect(timeline.messages.filter(({ type }) => type === "precommit").length).toBeGreaterThanOrEqual(25);
    for (const { sentMs, arrivedMs } of timeline.messages) expect(arrivedMs - sentMs).toBeGreaterThan(4.99);
  });
  expect(await (await get("api/block?height=18")).json()).toMatchObject({
    txs: [{ start: "a=18" }],
    timeline: { height: 18 },
  });
  expect(await (await get("api/block?height=99")).json()).toMatchObject({ txs: null, timeline: null });
});

test("load can be signed, and a control that cannot be carried out says why", async () => {
  const { post, eventually } = await watched({ signedTxs: true });
  await post("inject", { rate: 50 });
  await eventually(({ samples }) => expect(samples.some((s) => s.txLatency && s.verifyShare > 0)).toBe(true));
  await post("inject", { crash: 2 });
  const refusals = [
    [post("submit", { tx: "unsigned=1" }), 400, /the transaction was refused/],
    [post("inject", { restart: 1 }), 400, /node 1 is running/],
    [post("inject", { partition: [["0", "x"]] }), 400, /"x"/],
    [post("query", { request: "a", node: 6 }), 400, /there is no node 6/],
    [post("query", { request: "a", node: 2 }), 503, /node 2 is down/],
  ];
  for (const [answer, status, error] of refusals)
    expect(await answer).toEqual({ status, error: expect.stringMatching(error) });
  await eventually(({ load }) =>
    expect(load).toMatchObject({ refused: 1, lastRefusal: expect.stringMatching(/sign/) }),
  );
});

test("a browser that opens a node's address is sent to the dashboard", async () => {
  const { rpc, dashboard } = await watched();
  expect((await fetch(rpc[3], { headers: { accept: "text/html" } })).url).toBe(dashboard);
});

test("the saved scenario repeats the session in run and in simulate", async () => {
  const dataDir = scratch();
  const { cluster, post, eventually } = await watched({ nodes: 7, name: 'a "name"\n# b', dataDir });
  await post("submit", { tx: ' a="\n" ' });
  await post("inject", { network: { delay: "3ms", from: 1 } });
  await post("inject", { rate: 100 });
  await post("inject", { crash: 4 });
  await post("inject", { partition: [[0, 1, 2]] });
  await eventually(({ load }) => expect(load.pending).toBeGreaterThan(20));
  await post("inject", { rate: 0 });
  await post("inject", { heal: true });
  await post("inject", { restart: 4 });
  await eventually(({ load, nodes }) => {
    expect(load.pending).toBe(0);
    expect(new Set(nodes.map(({ height }) => height)).size).toBe(1);
  });
  const { file } = await post("scenario", {});
  const session = await cluster.stop();
  expect(file).not.toContain(dataDir);

  for (const command of ["simulate", "run"]) {
    const { code, stdout, stderr } = await cli(command, scratchFile("session.json", file), "--json");
    expect(code, stderr).toBe(0);
    expect(stderr).not.toMatch(/warning/);
    const { faults, scenario, transactions } = JSON.parse(stdout);
    expect(scenario).toMatchObject({ nodes: 7, name: session.scenario.name, app: "kv", earlyTimeouts: true });
    expect(withoutTimes(faults)).toEqual(withoutTimes(session.faults));
    expect(scenario.faults.map(({ at }) => at)).toEqual(session.faults.map(({ at }) => Math.round(at)));
    if (command === "run") continue;
    // Times are saved to the millisecond, which can move the last transaction of the load across its end.
    expect(Math.abs(transactions.decided - session.transactions.decided)).toBeLessThanOrEqual(1);
  }
});

test("a session that halted the chain halts it again, and one without load stays idle", async () => {
  const { post } = await watched();
  const replayed = async () => {
    const { file } = await post("scenario", {});
    return JSON.parse((await cli("simulate", scratchFile("session.json", file), "--json")).stdout);
  };
  expect(await replayed()).toMatchObject({ outcome: "ok", heights: 0 });
  await post("inject", { crash: [0, 1] });
  await post("inject", { rate: 10 });
  expect(await replayed()).toMatchObject({ outcome: "stalled", reason: expect.stringMatching(/nodes 0, 1 are down/) });
});
