import type { PlayedEvent } from "../snapshot.js";
import { api } from "./api.js";
import { clockTime, eventText } from "./format.js";
import { useAction } from "./use-action.js";

const FILE_NAME = "session.json";
const MOST_SHOWN = 8;

export function History({ events }: { events: readonly PlayedEvent[] }) {
  const [act, outcome] = useAction();
  return (
    <section class="card">
      <div class="heading">
        <h2>What you did</h2>
        <button type="button" onClick={() => act(save)}>
          Save scenario
        </button>
      </div>
      {outcome}
      {events.length === 0 && <p class="muted">Nothing yet. Try starting the load, and crashing nodes.</p>}
      <ol class="events" aria-label="Events, newest first">
        {events
          .slice(-MOST_SHOWN)
          .reverse()
          .map((event) => (
            <li key={`${event.at} ${eventText(event)}`}>
              <span class="muted">{clockTime(event.at)}</span> <code>{eventText(event)}</code>
            </li>
          ))}
      </ol>
    </section>
  );
}

async function save(): Promise<string> {
  const { file } = await api.scenarioFile();
  const href = URL.createObjectURL(new Blob([file], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: FILE_NAME }).click();
  URL.revokeObjectURL(href);
  return `Repeat it with: fast-tendermint run ${FILE_NAME}`;
}
