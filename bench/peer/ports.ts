import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

export const LOOPBACK = "127.0.0.1";
/** Below the ports that systems give to outgoing connections, one of which could take a port before its validator does. */
const [LOWEST_PORT, HIGHEST_PORT] = [10_000, 20_000];
const ATTEMPTS = 100;

/** The first of `count` free ports in a row. */
export async function freePorts(count: number): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const first = randomInt(LOWEST_PORT, HIGHEST_PORT - count);
    const servers = Array.from({ length: count }, (_, index) => createServer().listen(first + index, LOOPBACK));
    const outcomes = await Promise.allSettled(servers.map((server) => once(server, "listening")));
    await Promise.all(servers.map((server) => once(server.close(), "close")));
    if (outcomes.every(({ status }) => status === "fulfilled")) return first;
  }
  throw new Error(`found no ${count} free ports in a row on ${LOOPBACK}, from ${LOWEST_PORT} to ${HIGHEST_PORT}`);
}
