import type { NodeRow } from "../snapshot.js";
import { api } from "./api.js";
import { figure } from "./format.js";
import { type Act, useAction } from "./use-action.js";

const TONES = { up: "good", starting: "warn", paused: "warn", "cut off": "warn", down: "bad" } as const;
/** Nodes are read one after another, so a healthy one can seem a height or two behind. */
const LEAST_SHOWN_LAG = 3;

export function Nodes({ nodes, hasControls }: { nodes: readonly NodeRow[]; hasControls: boolean }) {
  const [act, outcome] = useAction();
  const tip = Math.max(...nodes.map(({ height }) => height));
  const weighted = nodes.some(({ power }) => power !== 1);
  return (
    <section aria-label="Nodes">
      <ul class="nodes">
        {nodes.map((node) => (
          <li key={node.id} class={`card node ${TONES[node.state]}`} aria-label={`Node ${node.id}`}>
            <div class="heading">
              <h2>Node {node.id}</h2>
              <span class="pill">{node.state}</span>
            </div>
            <p>
              <span class="muted">height</span> <b class="height">{figure(node.height)}</b>
            </p>
            <p class="muted">
              <span class={node.round > 0 ? "notable" : ""}>round {node.round}</span>
              {weighted && ` · power ${figure(node.power)}`}
              {tip - node.height >= LEAST_SHOWN_LAG && ` · ${figure(tip - node.height)} behind`}
            </p>
            {node.byzantine && <p class="byzantine">Byzantine: {node.byzantine}</p>}
            {hasControls && <NodeButtons node={node} act={act} />}
          </li>
        ))}
      </ul>
      {outcome}
    </section>
  );
}

function NodeButtons({ node: { id, state }, act }: { node: NodeRow; act: Act }) {
  const down = state === "down";
  const [verb, event] = down ? ["Restart", { restart: id }] : ["Crash", { crash: id }];
  return (
    <div class="buttons">
      <button
        type="button"
        class={down ? "primary" : ""}
        aria-label={`${verb} node ${id}`}
        onClick={() => act(() => api.inject(event))}
      >
        {verb}
      </button>
      {!down && (
        <button
          type="button"
          aria-label={`Pause node ${id} for 5 seconds`}
          title="Pause for 5 seconds"
          onClick={() => act(() => api.inject({ pause: id, for: "5s" }))}
        >
          Pause
        </button>
      )}
    </div>
  );
}
