import express, { type ErrorRequestHandler, type Request, type RequestHandler, type Response } from "express";
import { messageOf } from "../../base/errors.js";
import type { Endpoint } from "../endpoint.js";
import { NO_ROOM_FOR_INPUT } from "../input-budget.js";
import { SERVER_LIMITS } from "../limits.js";
import { answerBatch, answerCall, call, errorText, type Methods, parseMessage } from "./json-rpc.js";
import { paramsFromUrl } from "./params.js";

/** CometBFT's id for a call that came as a URL. */
const URL_ID = -1;
const WEBSOCKET_ONLY = ["/subscribe", "/unsubscribe", "/unsubscribe_all"];

/** Serves the methods by JSON-RPC at `/`, and each at a path of its own. The status codes are CometBFT's. */
export function serveOverHttp({ routes, input, output, access }: Endpoint, methods: Methods): void {
  const readBody = express.raw({ type: () => true, limit: SERVER_LIMITS.bodyBytes, inflate: false });

  function send(response: Response, status: number, text: string): void {
    output.willWrite(response.req.socket, text.length);
    response.status(status).type("json").end(text);
  }

  /** A body is held until its call ends, even if its client has left by then. */
  const withinBudget =
    (serve: RequestHandler): RequestHandler =>
    async (request, response, next) => {
      const release = input.hold(request.url.length + (request.body?.length ?? 0));
      if (!release) return send(response, 503, errorText(null, "internal", NO_ROOM_FOR_INPUT));
      try {
        await serve(request, response, next);
      } finally {
        release();
      }
    };

  /** Each answer is written as it comes, and waits for the client, so that a batch holds no more than one large answer. */
  async function sendBatch(response: Response, calls: readonly Record<string, unknown>[]): Promise<void> {
    response.type("json");
    let separator = "[";
    for await (const answers of answerBatch(methods, calls)) {
      const text = separator + answers.join(",");
      separator = ",";
      output.willWrite(response.req.socket, text.length);
      if (response.req.socket.destroyed) return;
      if (!response.write(text)) await drained(response);
    }
    response.end("]");
  }

  const jsonRpc: RequestHandler = async (request, response) => {
    const message = parseMessage(bodyOf(request));
    if ("refusal" in message) return send(response, 500, message.refusal);
    const [first, second] = message.calls;
    if (message.calls.length > SERVER_LIMITS.batchCalls) send(response, 400, batchRefusal(message.calls.length));
    else if (second) await sendBatch(response, message.calls);
    // Even a batch of one gets a bare answer, as in CometBFT.
    else send(response, 200, first ? await answerCall(methods, first) : "");
  };

  const badBody: ErrorRequestHandler = (error, _, response, next) => {
    if (!error?.expose) return next(error);
    const tooLarge = error.type === "entity.too.large";
    const why = tooLarge ? `it is over the limit of ${SERVER_LIMITS.bodyBytes} bytes` : messageOf(error);
    send(response, 400, errorText(null, "invalidRequest", `error reading request body: ${why}`));
  };

  routes.post("/", readBody, withinBudget(jsonRpc), badBody);
  routes.all(WEBSOCKET_ONLY, (_, response) => send(response, 404, errorText(URL_ID, "methodNotFound")));
  for (const [name, chosen] of Object.entries(methods)) {
    const byUrl: RequestHandler = async (request, response) => {
      if (chosen.writes && !access.mayWrite(request)) {
        const why = "a browser may not submit by GET at this address. Use POST.";
        return send(response, 403, errorText(URL_ID, "invalidRequest", why));
      }
      const { text, failed } = await call(chosen, URL_ID, () => paramsFromUrl(chosen.signature, formOf(request)));
      send(response, failed ? 500 : 200, text);
    };
    routes.route(`/${name}`).get(withinBudget(byUrl)).post(readBody, withinBudget(byUrl), badBody);
  }
}

export function batchRefusal(calls: number): string {
  const why = `a batch of ${calls} calls is over the limit of ${SERVER_LIMITS.batchCalls}. Split it.`;
  return errorText(null, "invalidRequest", why);
}

function bodyOf({ body }: Request): string {
  return body instanceof Buffer ? body.toString() : "";
}

/** The URL's parameters, and then a posted form's. */
function formOf(request: Request): URLSearchParams {
  const query = request.url.replace(/^[^?]*\??/, "");
  return new URLSearchParams(`${query}&${bodyOf(request)}`);
}

function drained(response: Response): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      response.off("drain", done).off("close", done);
      resolve();
    };
    response.on("drain", done).on("close", done);
  });
}
