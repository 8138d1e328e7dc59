import type { WebSocketClient } from "../endpoint.js";
import { NO_ROOM_FOR_INPUT } from "../input-budget.js";
import { SERVER_LIMITS } from "../limits.js";
import { batchRefusal } from "./http.js";
import { answerCall, type Methods, parseMessage } from "./json-rpc.js";
import type { Subscriptions } from "./subscriptions.js";

/** A WebSocket close code. */
const TRY_AGAIN_LATER = 1013;

/**
 * Answers one connection's calls in turn, as CometBFT does. While any wait, no more are read, so a client that sends too
 * fast is held back by TCP and not by our memory.
 */
export function serveOverWebSocket(client: WebSocketClient, shared: Methods, subscriptions: Subscriptions): void {
  const { socket, request, input, send } = client;
  const subscriber = subscriptions.subscriber(send);
  const methods = { ...shared, ...subscriber.methods };
  const waiting: { text: string; release(): void }[] = [];

  async function answer(text: string): Promise<void> {
    const message = parseMessage(text);
    if ("refusal" in message) return send(message.refusal);
    if (message.calls.length > SERVER_LIMITS.batchCalls) return send(batchRefusal(message.calls.length));
    for (const each of message.calls) if (!request.socket.destroyed) send(await answerCall(methods, each));
  }

  async function answerAll(): Promise<void> {
    for (let next = waiting[0]; next; next = waiting[0]) {
      await answer(next.text);
      next.release();
      waiting.shift();
    }
    socket.resume();
  }

  socket.on("message", (data) => {
    // Once a message has been refused, those behind it must not be carried out.
    if (socket.readyState !== socket.OPEN) return;
    const text = String(data);
    const release = input.hold(text.length);
    if (!release) socket.close(TRY_AGAIN_LATER, NO_ROOM_FOR_INPUT);
    else if (waiting.push({ text, release }) === 1) void answerAll();
    else socket.pause();
  });
  request.socket.once("close", subscriber.close);
}
