const MIB = 2 ** 20;

/** What clients may cost one node's endpoint. docs/serve.md lists these. */
export const SERVER_LIMITS = {
  /** A request body or a WebSocket message. The largest transaction fits, in base64. */
  bodyBytes: 2 * MIB,
  /** The request line and the headers, and so a transaction that is sent by GET. */
  headerBytes: 64 * 1024,
  /** For a request to arrive whole. */
  requestMs: 10_000,
  batchCalls: 100,
  /** In one JSON-RPC message. A parsed value takes many times the memory of its text. */
  jsonValues: 5000,
  /** The large bodies and messages that have been taken in and not yet answered. */
  heldBytes: 64 * MIB,
  /** The transactions in one page of a search, or the value of a query. No other answer is as large. */
  answerBytes: 16 * MIB,
  connections: 900,
  /** Requests of one connection that were sent without waiting for an answer. */
  pipelinedRequests: 16,
  subscriptionsPerConnection: 5,
  subscriptions: 500,
  /** Output that one client has yet to read. */
  queuedBytes: 16 * MIB,
  /** Output that all clients together have yet to read. */
  totalQueuedBytes: 128 * MIB,
  /** How long a client may leave output unread. */
  unreadMs: 10_000,
  /** Calls of one kind that wait for the node, and the bytes that they carry. */
  waitingCalls: 5000,
  waitingBytes: 64 * MIB,
  /** How long a call waits for the node, and `broadcast_tx_commit` for its block. */
  answerMs: 10_000,
} as const;
