import type { State } from "../snapshot.js";
import { api } from "./api.js";
import { chosenNode, type Fields, Form, NodeField, TextField } from "./form.js";
import { eventText } from "./format.js";
import { useAction } from "./use-action.js";

export function NetworkControls({ state: { nodes, network } }: { state: State }) {
  const [act, outcome] = useAction();
  const inject = (event: object) => act(() => api.inject(event));
  return (
    <section class="card">
      <div class="heading">
        <h2>Network</h2>
        <button type="button" class={network.length > 0 ? "primary" : ""} onClick={() => inject({ heal: true })}>
          Heal
        </button>
      </div>
      <Form submit={(fields) => inject({ partition: groupsOf(fields("groups")) })}>
        <TextField label="Groups, such as 0 1 | 2 3" name="groups" initial={halvesOf(nodes.length)} />
        <button type="submit">Partition</button>
      </Form>
      <Form submit={(fields) => inject(delayOf(fields))}>
        <TextField label="One-way delay" name="delay" initial="20ms" />
        <NodeField label="From node" nodes={nodes.length} none="all" />
        <button type="submit">Add delay</button>
      </Form>
      {outcome}
      <ul class="events" aria-label="In force">
        {network.map(eventText).map((text) => (
          <li key={text}>
            <span class="notable">in force</span> <code>{text}</code>
          </li>
        ))}
      </ul>
    </section>
  );
}

/** The ids stay text, so that the server reads them, and explains a bad one, as it does for a scenario file. */
function groupsOf(text: string): string[][] {
  return text
    .split("|")
    .map((group) => group.split(/[\s,]+/).filter(Boolean))
    .filter((group) => group.length > 0);
}

function halvesOf(nodes: number): string {
  const ids = Array.from({ length: nodes }, (_, node) => node);
  const half = Math.ceil(nodes / 2);
  return `${ids.slice(0, half).join(" ")} | ${ids.slice(half).join(" ")}`;
}

function delayOf(fields: Fields): object {
  return { network: { delay: fields("delay"), from: chosenNode(fields) } };
}
