import type { BlockDetail, Timeline } from "../snapshot.js";
import { figure } from "./format.js";
import { kindOf, TimelineDiagram } from "./timeline-diagram.js";
import { useWidth } from "./use-width.js";

interface TimelinePanelProps {
  readonly live: Timeline | null;
  /** The block that the user has chosen, which is shown in place of the live one. */
  readonly held: BlockDetail | undefined;
  release(): void;
}

export function TimelinePanel({ live, held, release }: TimelinePanelProps) {
  const [element, width] = useWidth();
  const timeline = held ? held.timeline : live;
  const height = held?.height ?? timeline?.height;
  return (
    <section class="card" aria-label="Timeline">
      <div class="heading">
        <h2>Messages{height !== undefined && ` of height ${figure(height)}`}</h2>
        {held ? (
          <button type="button" onClick={release}>
            Back to live
          </button>
        ) : (
          <span class="muted">{timeline?.decisions.length === 0 ? "not decided" : "live"}</span>
        )}
      </div>
      <div ref={element}>
        {timeline && width > 0 && <TimelineDiagram timeline={timeline} width={width} />}
        {!timeline && (
          <p class="empty">
            {held ? "This height's messages are no longer kept." : "No proposal or vote has been seen yet."}
          </p>
        )}
      </div>
      {timeline && <Legend timeline={timeline} />}
    </section>
  );
}

function Legend({ timeline: { messages, omitted, incomplete } }: { timeline: Timeline }) {
  const kinds = [...new Set(messages.map(kindOf))];
  const rounds = [...new Set(messages.map(({ round }) => round))].sort((a, b) => a - b);
  const blocks = new Set(messages.flatMap(({ id }) => id ?? [])).size;
  return (
    <ul class="legend">
      {kinds.map((kind) => (
        <li key={kind} class={kind}>
          {kind === "nil" ? "nil vote" : kind} <b>{messages.filter((message) => kindOf(message) === kind).length}</b>
        </li>
      ))}
      <li class="decision">decision</li>
      <li class="plain">
        {rounds.length > 1 ? `rounds ${rounds[0]} to ${rounds.at(-1)}` : `round ${rounds[0]}`}
        {blocks > 1 && `, ${blocks} different blocks`}
        {incomplete && "; some messages are no longer kept"}
        {omitted > 0 && `; ${figure(omitted)} later messages are not drawn`}
      </li>
    </ul>
  );
}
