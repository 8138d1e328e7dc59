import Table from "cli-table3";
import { printable } from "./format.js";

/** The cells of a table, for any output format. The first `labels` columns hold text, and the rest hold figures. */
export interface Grid {
  readonly head: readonly string[];
  readonly rows: readonly (readonly string[])[];
  readonly labels: number;
}

const BORDERS = [
  "top",
  "top-mid",
  "top-left",
  "top-right",
  "bottom",
  "bottom-mid",
  "bottom-left",
  "bottom-right",
  "left",
  "left-mid",
  "mid",
  "mid-mid",
  "right",
  "right-mid",
];

export function gridText({ head, rows, labels }: Grid): string {
  const table = new Table({
    head: [...head],
    chars: { ...Object.fromEntries(BORDERS.map((part) => [part, ""])), middle: " " },
    style: { head: [], border: [], "padding-left": 2, "padding-right": 0 },
    colAligns: head.map((_, column) => (column < labels ? "left" : "right")),
  });
  table.push(...rows.map((row) => row.map(printable)));
  return table.toString();
}

export function gridMarkdown({ head, rows, labels }: Grid): string {
  const line = (cells: readonly string[]) =>
    `| ${cells.map((cell) => printable(cell).replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(head), line(head.map((_, column) => (column < labels ? "---" : "---:"))), ...rows.map(line)].join("\n");
}
