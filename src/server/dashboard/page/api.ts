import type { BlockDetail, State } from "../snapshot.js";
import { storedToken } from "./token.js";

const READ_TIMEOUT_MS = 5000;

async function call(path: string, init: RequestInit): Promise<Response> {
  const response = await fetch(`api/${path}`, init);
  if (response.ok) return response;
  const refusal: { error?: unknown } = await response.json().catch(() => ({}));
  throw new Error(typeof refusal.error === "string" ? refusal.error : `the server answered ${response.status}`);
}

async function read<Answer>(path: string): Promise<Answer> {
  return (await call(path, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) })).json();
}

async function post<Answer>(path: string, body: object): Promise<Answer> {
  const token = storedToken();
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  return (await call(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

export const api = {
  state: () => read<State>("state"),
  block: (height: number) => read<BlockDetail>(`block?height=${height}`),
  submit: (tx: string) => post<{ height: number }>("submit", { tx }),
  query: (request: unknown, node: number | undefined) => post<{ answer: string }>("query", { request, node }),
  inject: (event: object) => post<object>("inject", event),
  scenarioFile: () => post<{ file: string }>("scenario", {}),
};
