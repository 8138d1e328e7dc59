import type { WebSocketClient } from "../endpoint.js";
import { SERVER_LIMITS } from "../limits.js";
import { batchRefusal } from "./http.js";
import { answerCall, type Methods, parseMessage } from "./json-rpc.js";
import type { Subscriptions } from "./subscriptions.js";

/**
 * Answers one connection's calls in turn, as CometBFT does. While any wait, no more are read, so a client that sends too
 * fast is held back by TCP and not by our memory.
 */
export function serveOverWebSocket(client: WebSocketClient, shared: Methods, subscriptions: Subscriptions): void {
  const { socket, request, send } = client;
  const subscriber = subscriptions.subscriber(send);
  const methods = { ...shared, ...subscriber.methods };
  const waiting: string[] = [];

  async function answer(text: string): Promise<void> {
    const message = parseMessage(text);
    if ("refusal" in message) return send(message.refusal);
    if (message.calls.length > SERVER_LIMITS.batchCalls) return send(batchRefusal(message.calls.length));
    for (const each of message.calls) if (!request.socket.destroyed) send(await answerCall(methods, each));
  }

  async function answerAll(): Promise<void> {
    for (const text of waiting) await answer(text);
    waiting.length = 0;
    socket.resume();
  }

  socket.on("message", (data) => {
    if (waiting.push(String(data)) === 1) void answerAll();
    else socket.pause();
  });
  request.socket.once("close", subscriber.close);
}
