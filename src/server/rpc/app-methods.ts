import { isUtf8 } from "node:buffer";
import { messageOf } from "../../base/errors.js";
import { SERVER_LIMITS } from "../limits.js";
import type { RpcContext } from "./context.js";
import { type Methods, method } from "./json-rpc.js";
import { base64, hexToBase64, PROTOCOL_VERSIONS, txResult } from "./shapes.js";

const NOTHING = Buffer.alloc(0);
/** Base64 makes four bytes of three. */
const MOST_VALUE_BYTES = (SERVER_LIMITS.answerBytes * 3) / 4;
const QUERY = { path: "text", data: "hex", height: "integer", prove: "boolean" } as const;

/** The methods that ask the application. Like CometBFT's kvstore, a query answers from the latest state, without proof. */
export function appMethods({ node }: RpcContext): Methods {
  async function query(path: string, data: Buffer) {
    const respond = (height: number, code: number, log: string, value?: Uint8Array) => {
      const [key, encoded] = [data, value].map((bytes) => (bytes?.length ? base64(bytes) : null));
      const proof = { index: "0", proofOps: null };
      return {
        response: { code, log, info: "", key, value: encoded, ...proof, height: String(height), codespace: "" },
      };
    };
    let request: unknown;
    try {
      request = requestOf(node.chain.app, path, data);
    } catch (error) {
      return respond(node.height, 1, `the data is not JSON: ${messageOf(error)}`);
    }
    const result = await node.query(request, data.length);
    if ("error" in result) return respond(result.height, 1, result.error);
    if (result.answer === undefined) return respond(result.height, 0, "does not exist");
    const value = bytesOf(result.answer);
    if (value.length > MOST_VALUE_BYTES)
      throw new Error(`an answer of ${value.length} bytes is over the limit of ${MOST_VALUE_BYTES}. Ask for less.`);
    return respond(result.height, 0, "exists", value);
  }

  return {
    abci_info: method({}, async () => {
      const { latest, stateHash } = await node.status();
      const last_block = { last_block_height: String(latest), last_block_app_hash: hexToBase64(stateHash) };
      return { response: { data: node.chain.app, app_version: PROTOCOL_VERSIONS.app, ...last_block } };
    }),
    abci_query: method(QUERY, ({ path = "", data = NOTHING }) => query(path, data)),
    check_tx: method({ tx: "base64" }, async ({ tx = NOTHING }) => txResult(await node.check(tx))),
  };
}

/** What the application's `query` is given. */
function requestOf(app: string, path: string, data: Buffer): unknown {
  // Copied, because posting a view would take its whole buffer across threads.
  const bytes = new Uint8Array(data);
  if (app === "kv") return { bytesAt: bytes };
  if (path === "/json") return JSON.parse(data.toString());
  if (path === "/bytes" || !isUtf8(data)) return bytes;
  return data.length > 0 ? data.toString() : undefined;
}

function bytesOf(answer: unknown): Uint8Array {
  if (answer instanceof Uint8Array) return answer;
  return Buffer.from(typeof answer === "string" ? answer : JSON.stringify(answer, asJson));
}

/** An answer may hold whatever can cross threads, which is more than JSON has a form for. */
function asJson(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Uint8Array) return base64(value);
  return value instanceof Map || value instanceof Set ? [...value] : value;
}
