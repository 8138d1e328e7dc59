import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { SERVER_LIMITS } from "../../src/server/limits.js";
import { OutputLimits } from "../../src/server/output-limits.js";

test("a client that reads one large answer slowly is kept, and is dropped once it stops", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connect((server.address() as AddressInfo).port, "127.0.0.1").on("error", () => {});
  const [socket] = await once(server, "connection");
  vi.useFakeTimers({ toFake: ["setInterval", "performance"] });
  onTestFinished(() => {
    vi.useRealTimers();
    for (const each of [client, socket]) each.destroy();
    server.close();
  });
  new OutputLimits().watch(socket);
  socket.write(Buffer.alloc(SERVER_LIMITS.queuedBytes + SERVER_LIMITS.answerBytes));

  for (let round = 0; round < 3; round++) {
    const unsent = socket._handle.writeQueueSize;
    while (socket._handle.writeQueueSize === unsent) if (!client.read()) await sleep(1);
    vi.advanceTimersByTime(SERVER_LIMITS.unreadMs * 0.6);
    expect(socket.destroyed).toBe(false);
  }
  vi.advanceTimersByTime(SERVER_LIMITS.unreadMs);
  expect(socket.destroyed).toBe(true);
});
