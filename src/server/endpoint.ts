import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, STATUS_CODES } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import express, { type ErrorRequestHandler, type RequestHandler, type Router } from "express";
import { type WebSocket, WebSocketServer } from "ws";
import { InputError, messageOf } from "../base/errors.js";
import type { Access } from "./access.js";
import { InputBudget } from "./input-budget.js";
import { SERVER_LIMITS } from "./limits.js";
import { Unavailable } from "./node-view.js";
import { OutputLimits } from "./output-limits.js";

export interface WebSocketClient {
  readonly socket: WebSocket;
  readonly request: IncomingMessage;
  readonly input: InputBudget;
  /** Sends a text message, or drops the client if it has too much unread. */
  send(text: string): void;
}

interface Refusal {
  readonly status: number;
  readonly error: string;
}

/** By the code of Node's error, for requests that never reach a route. */
const UNREADABLE: Record<string, Refusal> = {
  HPE_INVALID_URL: { status: 400, error: "the URL has a space or a character outside ASCII. Percent-encode it." },
  HPE_HEADER_OVERFLOW: {
    status: 431,
    error: `the URL and the headers are over the limit of ${SERVER_LIMITS.headerBytes} bytes. Use POST.`,
  },
  ERR_HTTP_REQUEST_TIMEOUT: { status: 408, error: `the request did not arrive in ${SERVER_LIMITS.requestMs} ms` },
};
const NOT_HTTP: Refusal = { status: 400, error: "the request is not valid HTTP. A URL must have no bare space." };

/** Longer than clients commonly keep an idle connection, so that they never send on one that is being closed. */
const KEEP_ALIVE_MS = 120_000;
const MOST_CONNECTIONS = `this endpoint already has ${SERVER_LIMITS.connections} connections. Close some, or use another node.`;

/** One port. Whatever reaches a route or a WebSocket handler has passed the access checks and the limits. */
export class Endpoint {
  /** A handler that throws `InputError` answers 400, and one that throws `Unavailable` 503. */
  readonly routes: Router = express.Router();
  readonly output = new OutputLimits();
  readonly input = new InputBudget();
  /** Known once it listens. */
  port = 0;
  private readonly server: Server;
  private readonly webSockets = new WebSocketServer({ noServer: true, maxPayload: SERVER_LIMITS.bodyBytes });
  private readonly webSocketHandlers = new Map<string, (client: WebSocketClient) => void>();
  /** Each connection, and how many of its requests are unanswered. */
  private readonly connections = new Map<Socket, number>();

  /** While `isUp` is false, the endpoint keeps its port but resets every connection. */
  constructor(
    readonly access: Access,
    private readonly isUp: () => boolean = () => true,
  ) {
    const { headerBytes, requestMs } = SERVER_LIMITS;
    const app = express().disable("x-powered-by").disable("etag");
    app.use(this.admit, this.routes, notFound, answerError);
    this.server = createServer(
      {
        maxHeaderSize: headerBytes,
        headersTimeout: requestMs,
        requestTimeout: requestMs,
        connectionsCheckingInterval: 1000,
        keepAliveTimeout: KEEP_ALIVE_MS,
        // A subscriber that has vanished would otherwise hold its place for as long as the chain is idle.
        keepAlive: true,
        keepAliveInitialDelay: KEEP_ALIVE_MS,
      },
      app,
    );
    // Those past the limit are told so and closed. This bounds even them.
    this.server.maxConnections = 2 * SERVER_LIMITS.connections;
    this.server.on("connection", (socket) => this.connected(socket));
    this.server.on("clientError", ({ code = "" }: NodeJS.ErrnoException, socket: Socket) => {
      // A refusal must not land in the middle of an earlier answer.
      if (!socket.writable || socket.writableLength > 0) socket.destroy();
      else refuseOnSocket(socket, UNREADABLE[code] ?? NOT_HTTP);
    });
    this.server.on("upgrade", (request, _, head) => this.upgrade(request, head));
  }

  /** Put this before every route that injects a fault or otherwise steers the cluster. */
  readonly requireToken: RequestHandler = (request, response, next) => {
    if (this.access.mayControl(request)) return next();
    response.status(401).set("WWW-Authenticate", "Bearer");
    response.json({ error: "the controls need this server's token. Send it as Authorization: Bearer <token>." });
  };

  onWebSocket(path: string, handler: (client: WebSocketClient) => void): void {
    this.webSocketHandlers.set(path, handler);
  }

  /** Resolves with the port. Rejects with `InputError` if it cannot be had. */
  async listen(host: string, port: number): Promise<number> {
    try {
      await once(this.server.listen({ host, port, backlog: 2 * SERVER_LIMITS.connections }), "listening");
    } catch (error) {
      throw new InputError(whyNotListening(error as NodeJS.ErrnoException, host, port));
    }
    // Running out of file descriptors fails one accept, and must not end the cluster.
    this.server.on("error", () => {});
    this.port = (this.server.address() as AddressInfo).port;
    this.access.ownPorts.add(this.port);
    return this.port;
  }

  dropConnections(): void {
    for (const socket of this.connections.keys()) socket.destroy();
  }

  async close(): Promise<void> {
    this.output.close();
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.dropConnections();
    await closed;
  }

  private connected(socket: Socket): void {
    this.connections.set(socket, 0);
    this.output.watch(socket);
    socket.once("close", () => this.connections.delete(socket));
    // Word that the node is up may be among this turn's events, behind the connection.
    if (!this.isUp()) setImmediate(() => this.isUp() || socket.destroyed || socket.resetAndDestroy());
  }

  private readonly admit: RequestHandler = (request, response, next) => {
    const { socket, headers } = request;
    if (this.countRequests(socket, 1) > SERVER_LIMITS.pipelinedRequests) return void socket.destroy();
    response.once("finish", () => this.countRequests(socket, -1));
    response.set({
      "Cache-Control": "no-store",
      "Cross-Origin-Resource-Policy": "same-origin",
      "X-Content-Type-Options": "nosniff",
      "X-Frame-Options": "DENY",
    });
    const refusal = this.refusal(request);
    if (refusal) return void response.status(refusal.status).set("Connection", "close").json({ error: refusal.error });
    if (headers.origin !== undefined) response.set({ "Access-Control-Allow-Origin": headers.origin, Vary: "Origin" });
    if (request.method === "OPTIONS") {
      response.set("Access-Control-Allow-Methods", "GET, POST");
      response.set("Access-Control-Allow-Headers", "Authorization, Content-Type");
      response.status(204).end();
    } else if (this.isUp()) next();
    else setImmediate(() => (this.isUp() ? next() : socket.destroy()));
  };

  private countRequests(socket: Socket, change: number): number {
    const count = (this.connections.get(socket) ?? 0) + change;
    if (this.connections.has(socket)) this.connections.set(socket, count);
    return count;
  }

  private refusal(request: IncomingMessage): Refusal | undefined {
    const error = this.access.refusal(request);
    if (error) return { status: 403, error };
    return this.connections.size > SERVER_LIMITS.connections ? { status: 503, error: MOST_CONNECTIONS } : undefined;
  }

  private upgrade(request: IncomingMessage, head: Buffer): void {
    const { socket, url = "" } = request;
    socket.on("error", () => socket.destroy());
    const handler = this.webSocketHandlers.get(url.replace(/\?.*/, ""));
    const refusal = this.refusal(request);
    if (refusal || !handler) {
      refuseOnSocket(socket, refusal ?? { status: 404, error: "there is no WebSocket at this path" });
      return;
    }
    this.webSockets.handleUpgrade(request, socket, head, (webSocket) => {
      // The library closes the connection itself, with a code that says what was wrong.
      webSocket.on("error", () => {});
      const send = (text: string) => {
        this.output.willWrite(socket, text.length);
        if (!socket.destroyed) webSocket.send(text);
      };
      handler({ socket: webSocket, request, input: this.input, send });
    });
  }
}

function refuseOnSocket(socket: Socket, { status, error }: Refusal): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: application/json`;
  socket.end(`${head}\r\n\r\n${JSON.stringify({ error })}`, () => socket.destroy());
}

const notFound: RequestHandler = (_, response) => {
  response.status(404).json({ error: "there is nothing at this path" });
};

const answerError: ErrorRequestHandler = (error, _, response, _next) => {
  if (response.headersSent) response.destroy();
  else response.status(statusOf(error)).json({ error: messageOf(error) });
};

function statusOf(error: unknown): number {
  if (error instanceof InputError) return 400;
  if (error instanceof Unavailable) return 503;
  // The body parsers give their errors a status.
  return (error as { status?: number } | undefined)?.status ?? 500;
}

function whyNotListening({ code, message }: NodeJS.ErrnoException, host: string, port: number): string {
  const otherPort = "Choose another --port, or 0 for free ones.";
  if (code === "EADDRINUSE") return `port ${port} is in use on ${host}. ${otherPort}`;
  if (code === "EACCES") return `this user may not listen on port ${port}. ${otherPort}`;
  return `cannot listen on ${host} (${message}). Give --listen an address of this machine.`;
}
