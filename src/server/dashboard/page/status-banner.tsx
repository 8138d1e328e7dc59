import type { State } from "../snapshot.js";

interface Status {
  readonly tone: "good" | "quiet" | "warn" | "bad";
  readonly headline: string;
  readonly detail: string;
}

export function StatusBanner({ state, connected }: { state: State | undefined; connected: boolean }) {
  const { tone, headline, detail } = statusOf(state, connected);
  return (
    <>
      <p class={`banner ${tone}`} role="status" aria-label="Chain">
        <strong>{headline}</strong> <span>{detail}</span>
      </p>
      {state && state.warnings.length > 0 && (
        <ul class="warnings" aria-label="Warnings">
          {state.warnings.map((warning) => (
            <li key={warning}>Warning: {warning}</li>
          ))}
        </ul>
      )}
    </>
  );
}

/** The words change only with the status, because a screen reader says them each time. */
function statusOf(state: State | undefined, connected: boolean): Status {
  if (!connected) {
    const detail = "The cluster has stopped, or cannot be reached. Any figures below are the last that arrived.";
    return { tone: "warn", headline: "No connection.", detail };
  }
  if (!state) return { tone: "quiet", headline: "Connecting…", detail: "" };
  const { chain } = state;
  switch (chain.state) {
    case "halted":
      return { tone: "bad", headline: "The chain has halted:", detail: `${chain.reason}.` };
    case "waiting":
      return { tone: "warn", headline: "The chain is waiting.", detail: "A height has begun, and is not yet decided." };
    case "idle":
      return { tone: "quiet", headline: "The chain is idle.", detail: "A height starts when a transaction arrives." };
    case "deciding":
      return { tone: "good", headline: "The chain is deciding blocks.", detail: marginOf(state) };
  }
}

function marginOf({ nodes, quorum }: State): string {
  const power = nodes.reduce((sum, node) => sum + (node.state === "up" ? node.power : 0), 0);
  return power === quorum ? "The nodes that are up only just make a quorum." : "";
}
