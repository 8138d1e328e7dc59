import { describeHardware, type Hardware } from "../../base/hardware.js";
import { figure } from "../format.js";
import type { Grid } from "../table.js";
import { WIDTH } from "./chart.js";
import { type Content, html, Markup } from "./markup.js";

/** Should text ever get past the escaping, it can still neither run nor fetch anything. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

/** A plot that shrank any further could not be read, so on a narrow screen it scrolls sideways. */
const NARROWEST_PLOT = 720;

const STYLE = html`
body { max-width: ${WIDTH}px; margin: 32px auto 64px; padding: 0 16px; color: #222; background: white;
  font: 15px/1.45 system-ui, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 4px; font-size: 26px; }
h2 { margin: 36px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #ccc; font-size: 19px; }
p { margin: 8px 0; }
figure { margin: 12px 0; break-inside: avoid; overflow-x: auto; }
svg { display: block; max-width: 100%; height: auto; }
@media screen { svg { min-width: ${NARROWEST_PLOT}px; } }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 3px 20px; margin: 8px 0; }
dt, .aside { color: #555; }
dd { margin: 0; }
.scroll { margin: 12px 0; overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: break-word; }
th, td { padding: 3px 10px; border-bottom: 1px solid #e4e4e4; text-align: left; }
th { border-color: #999; vertical-align: bottom; }
.number { text-align: right; }
@media (max-width: 600px) { th, td { white-space: nowrap; } }
td.number { white-space: nowrap; }
pre { padding: 12px; background: #f5f5f5; font-size: 13px; white-space: pre-wrap; }
summary { cursor: pointer; }
.banner { padding: 8px 12px; border-left: 5px solid #0072b2; background: #e5f1f8; }
.banner.warning { border-color: #e69f00; background: #fdf3dc; }
.banner.failure { border-color: #d55e00; background: #fbe7da; }
`;

export function page(title: string, machine: Hardware, body: Content): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${title}</h1>
${body}
${section("Hardware", paragraph(`${describeHardware(machine)}, ${figure(machine.memoryBytes / 2 ** 30)} GiB of memory`))}
</body>
</html>
`.source;
}

export function section(heading: string, ...body: Content[]): Markup {
  return html`<section><h2>${heading}</h2>\n${body}</section>\n`;
}

export function paragraph(text: Content): Content {
  return text && html`<p>${text}</p>\n`;
}

export function aside(text: Content): Content {
  return text && html`<p class="aside">${text}</p>\n`;
}

export function banner(tone: "note" | "warning" | "failure", label: string, text: Content): Markup {
  return html`<p class="banner ${tone}"><strong>${label}</strong> ${text}</p>\n`;
}

/** `svg` must come from `chartSvg`, which has escaped its text. */
export function plotted(svg: string): Markup {
  return html`<figure>${new Markup(svg)}</figure>\n`;
}

export function facts(rows: readonly (readonly [label: string, value: string])[]): Markup {
  return html`<dl>${rows.map(([label, value]) => html`<dt>${label}</dt><dd>${value}</dd>\n`)}</dl>\n`;
}

export function table({ head, rows, labels }: Grid): Markup {
  const kind = (column: number) => (column < labels ? "label" : "number");
  return html`<div class="scroll"><table>
<thead><tr>${head.map((cell, column) => html`<th class="${kind(column)}">${cell}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell, column) => html`<td class="${kind(column)}">${cell}</td>`)}</tr>\n`)}</tbody>
</table></div>\n`;
}

/** A long table is folded away, so that it does not bury what follows. */
export function foldedTable(grid: Grid): Markup {
  if (grid.rows.length <= 12) return table(grid);
  return html`<details><summary>${figure(grid.rows.length)} rows</summary>${table(grid)}</details>\n`;
}
