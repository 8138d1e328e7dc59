import { expect, test } from "vitest";
import { startCluster } from "../../src/index.js";

test("a crashed node's endpoint is down until it restarts, and the dashboard's stays up", async () => {
  await using cluster = await startCluster();
  const { rpc, dashboard } = await cluster.listen({ port: 0 });
  expect(rpc).toHaveLength(6);
  await cluster.inject({ crash: 2 });
  await expect(fetch(`${rpc[2]}/health`)).rejects.toThrow();
  expect((await fetch(dashboard)).status).toBe(200);
  await cluster.inject({ restart: 2 });
  await expect(fetch(`${rpc[2]}/health`)).resolves.toBeDefined();
});
