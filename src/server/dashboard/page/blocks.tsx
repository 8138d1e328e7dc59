import { useState } from "preact/hooks";
import type { BlockDetail, BlockRow } from "../snapshot.js";
import { api } from "./api.js";
import { duration, figure } from "./format.js";
import { useAction } from "./use-action.js";

interface BlocksProps {
  readonly blocks: readonly BlockRow[];
  readonly held: BlockDetail | undefined;
  hold(block: BlockDetail | undefined): void;
}

export function Blocks({ blocks, held, hold }: BlocksProps) {
  const [act, outcome] = useAction();
  const [heldRows, holdRows] = useState(blocks);
  const rows = held ? heldRows : blocks;
  const choose = (height: number) =>
    act(async () => {
      holdRows(rows);
      hold(height === held?.height ? undefined : await api.block(height));
    });
  return (
    <section class="card" aria-label="Blocks">
      <div class="heading">
        <h2>Recent blocks</h2>
        <span class="muted">{held ? "held" : rows.length > 0 && "choose one to see inside"}</span>
      </div>
      {rows.length === 0 ? (
        <p class="empty">No block has been decided since the server started.</p>
      ) : (
        <table>
          <thead>
            <tr>
              {["height", "round", "proposer", "txs", "latency", "id"].map((column) => (
                <th key={column} scope="col" class={`${column}-column`}>
                  {column}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {/* Rows are keyed by their place, so that the keyboard's focus stays put while blocks go by. */}
            {rows.map((row, place) => (
              <Row key={place} row={row} chosen={row.height === held?.height} choose={choose} />
            ))}
          </tbody>
        </table>
      )}
      {outcome}
      {held && <Transactions block={held} />}
    </section>
  );
}

function Row({ row, chosen, choose }: { row: BlockRow; chosen: boolean; choose(height: number): void }) {
  const { height, round, proposer, txCount, latencyMs, id } = row;
  return (
    <tr class={chosen ? "chosen" : ""}>
      <th scope="row">
        <button
          type="button"
          class="link"
          aria-label={`Show block ${height}`}
          aria-pressed={chosen}
          onClick={() => choose(height)}
        >
          {figure(height)}
        </button>
      </th>
      <td class={round > 0 ? "notable" : ""}>{round}</td>
      <td>{proposer}</td>
      <td>{figure(txCount)}</td>
      <td>{latencyMs === null ? "–" : duration(latencyMs)}</td>
      <td class="muted" title={id}>
        <code>{id.slice(0, 6)}</code>
      </td>
    </tr>
  );
}

function Transactions({ block: { height, txs, txCount } }: { block: BlockDetail }) {
  if (!txs) return <p class="empty">No node that is up has block {figure(height)}.</p>;
  return (
    <>
      <h3>
        Transactions of block {figure(height)}{" "}
        <span class="muted">({txs.length < txCount ? `${txs.length} of ${figure(txCount)}` : txCount})</span>
      </h3>
      <ol class="transactions" aria-label="Transactions">
        {txs.map(({ start, cutShort, encoding, bytes }, index) => (
          <li key={index}>
            <details>
              <summary>
                <code>{cutShort ? `${start}…` : start}</code>
              </summary>
            </details>
            <span class="muted">
              {figure(bytes)} B{encoding === "hex" && ", hex"}
            </span>
          </li>
        ))}
      </ol>
    </>
  );
}
