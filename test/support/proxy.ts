import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** A TCP proxy on loopback. `links` has its connections in order, and one that is set `swallowing` loses everything. */
export async function proxyTo(port, delayMs = 0) {
  const links = [];
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", noDelay: true });
    const link = { near, far, swallowing: false };
    links.push(link);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const later = (task) => link.swallowing || (delayMs > 0 ? setTimeout(task, delayMs) : task());
      from.on("data", (bytes) => later(() => to.write(bytes)));
      from.on("close", () => later(() => to.end()));
      from.on("error", () => {});
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of links.flatMap(({ near, far }) => [near, far])) socket.destroy();
  });
  return { port: server.address().port, links };
}
