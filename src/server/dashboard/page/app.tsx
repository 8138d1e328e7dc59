import { useState } from "preact/hooks";
import type { BlockDetail, State } from "../snapshot.js";
import { Blocks } from "./blocks.js";
import { ClientControls } from "./client-controls.js";
import { Figures } from "./figures.js";
import { History } from "./history.js";
import { NetworkControls } from "./network-controls.js";
import { Nodes } from "./nodes.js";
import { StatusBanner } from "./status-banner.js";
import { TimelinePanel } from "./timeline-panel.js";
import { TokenField } from "./token-field.js";
import { useLiveState } from "./use-live-state.js";

export function App() {
  const { state, connected } = useLiveState();
  return (
    <>
      <header>
        <h1>{state?.name ?? "fast-tendermint"}</h1>
        {state && <p class="muted">{describeCluster(state)}</p>}
      </header>
      <StatusBanner state={state} connected={connected} />
      {state && <Panels state={state} connected={connected} />}
    </>
  );
}

function Panels({ state, connected }: { state: State; connected: boolean }) {
  const [held, hold] = useState<BlockDetail>();
  const hasControls = state.controls !== "none";
  return (
    <div class={connected ? "panels" : "panels stale"}>
      <main>
        {state.controls === "token" && <TokenField />}
        <Nodes nodes={state.nodes} hasControls={hasControls} />
        <Figures state={state} />
        <div class="chain">
          <TimelinePanel live={state.timeline} held={held} release={() => hold(undefined)} />
          <Blocks blocks={state.blocks} held={held} hold={hold} />
        </div>
      </main>
      {hasControls && (
        <aside aria-label="Controls">
          <ClientControls state={state} />
          <NetworkControls state={state} />
          <History events={state.events} />
        </aside>
      )}
    </div>
  );
}

function describeCluster({ protocol, nodes, maxFaulty, quorum }: State): string {
  const power = nodes.reduce((sum, node) => sum + node.power, 0);
  return `${protocol} · n = ${nodes.length} · f = ${maxFaulty} · a quorum is ${quorum} of ${power}`;
}
