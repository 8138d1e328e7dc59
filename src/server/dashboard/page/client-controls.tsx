import type { Load, State } from "../snapshot.js";
import { api } from "./api.js";
import { chosenNode, Form, NodeField, TextField } from "./form.js";
import { figure } from "./format.js";
import { useAction } from "./use-action.js";

export function ClientControls({ state }: { state: State }) {
  return (
    <section class="card">
      <h2>Client</h2>
      <SubmitForm />
      <QueryForm nodes={state.nodes.length} />
      {state.load && <LoadForm load={state.load} />}
    </section>
  );
}

function SubmitForm() {
  const [act, outcome] = useAction();
  const submit = async (tx: string) => `Decided at height ${figure((await api.submit(tx)).height)}.`;
  return (
    <Form submit={(fields) => act(() => submit(fields("tx")), "Waiting for it to be decided…")}>
      <TextField label="Transaction" name="tx" initial="colour=blue" />
      <button type="submit">Submit</button>
      {outcome}
    </Form>
  );
}

function QueryForm({ nodes }: { nodes: number }) {
  const [act, outcome] = useAction();
  const query = async (text: string, node: number | undefined) => (await api.query(requestOf(text), node)).answer;
  return (
    <Form submit={(fields) => act(() => query(fields("query"), chosenNode(fields)), "Waiting for the answer…")}>
      <TextField label="Key, or JSON" name="query" initial="colour" />
      <NodeField label="At node" nodes={nodes} none="any" />
      <button type="submit">Query</button>
      {outcome}
    </Form>
  );
}

/** A JSON object, list or string is passed as its value. Anything else, such as `12`, is a key. */
function requestOf(text: string): unknown {
  try {
    return /^\s*["[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

function LoadForm({ load: { rate, pending, refused, lastRefusal } }: { load: Load }) {
  const [act, outcome] = useAction();
  const setRate = (given: string | number) => act(() => api.inject({ rate: given }));
  return (
    <Form submit={(fields) => setRate(fields("rate"))}>
      <TextField label="Load, in tx/s" name="rate" initial="1000" />
      <button type="submit" class={rate > 0 ? "" : "primary"}>
        {rate > 0 ? "Set load" : "Start load"}
      </button>
      <button type="button" aria-label="Stop load" onClick={() => setRate(0)}>
        Stop
      </button>
      <p class="muted">
        {rate > 0 ? `${figure(rate)} tx/s offered` : "no load"} · {figure(pending)} waiting · {figure(refused)} refused
        {lastRefusal && `, the last because ${lastRefusal}`}
      </p>
      {outcome}
    </Form>
  );
}
