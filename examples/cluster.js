import { run, simulate, startCluster } from "fast-tendermint";

const measured = await run({ nodes: 6, heights: 100 });
console.log(`${measured.outcome}: ${measured.heights} heights on real threads`);

const simulated = await simulate({ nodes: 101, delay: "50ms", heights: 3 });
console.log(`simulated latency: ${simulated.latencyMs.p50} ms`);

const cluster = await startCluster({ nodes: 6 });
await cluster.submit("colour=blue");
await cluster.inject({ crash: 2 });
await cluster.submit("shape=round");
console.log(await cluster.query("colour"), await cluster.query("shape"));
await cluster.stop();
