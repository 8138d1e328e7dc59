import { type PlotOptions, plot } from "@observablehq/plot";
import { DOMParser } from "linkedom";
import { FONT_FAMILY, FONT_SIZE, fitted, textWidth, tickLabel } from "./labels.js";
import { html, Markup, writable } from "./markup.js";
import { COLOURS } from "./palette.js";

export const WIDTH = 860;
const PADDING = 12;
const LINE_HEIGHT = 22;
const SWATCH_WIDTH = 32;

/** An axis of numbers, with its label in the middle and clear of the edge. */
export const X_AXIS = { labelAnchor: "center", labelArrow: "none", labelOffset: 40, tickFormat: tickLabel } as const;

export function yAxis(marginLeft: number) {
  return { ...X_AXIS, labelOffset: marginLeft - PADDING };
}

export interface LegendEntry {
  readonly name: string;
  readonly colour: string;
  readonly shape: "line" | "box" | "diamond";
  readonly dash?: string;
}

export interface Chart {
  readonly title?: string | undefined;
  /** Describes the chart to a screen reader, where it has no title. */
  readonly summary: string;
  readonly legend?: readonly LegendEntry[];
  readonly plot: PlotOptions & { height: number };
}

/** The part of Plot's SVG element that is read here. It is spelt out because the project loads no DOM types. */
interface Drawn {
  readonly children: Iterable<{ readonly localName: string; readonly outerHTML: string }>;
}

/** Draws one SVG that can stand alone as a file. Plot's own titles and legends are HTML, so they are drawn here instead. */
export function chartSvg({ title, summary, legend = [], plot: options }: Chart): string {
  const heading = title && fitted(title, (WIDTH - 2 * PADDING) / 1.25);
  const key = legendAt(heading ? PADDING + LINE_HEIGHT : PADDING / 2, legend);
  const height = key.bottom + options.height;
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${title ?? summary}" font-family="${FONT_FAMILY}" font-size="${FONT_SIZE}" color="${COLOURS.ink}" fill="currentColor">
<rect width="100%" height="100%" fill="white"/>
${heading && html`<text x="${PADDING}" y="${PADDING + 12}" font-size="15" font-weight="bold">${heading}</text>`}
${key.entries}
<g transform="translate(0,${key.bottom})" text-anchor="middle">${marksOf(options)}</g>
</svg>
`.source;
}

function marksOf(options: PlotOptions): Markup {
  // The document is XML, because an HTML one leaves < and & in attributes as they are.
  const document = new DOMParser().parseFromString("<svg></svg>", "image/svg+xml");
  const drawn: Drawn = plot({ document, width: WIDTH, marginRight: 36, marginBottom: 48, ...options });
  const marks = [...drawn.children].filter(({ localName }) => localName !== "style");
  return new Markup(writable(marks.map(({ outerHTML }) => outerHTML).join("\n")));
}

function legendAt(top: number, legend: readonly LegendEntry[]): { entries: Markup[]; bottom: number } {
  let left = WIDTH;
  let bottom = top;
  const entries = legend.map((entry) => {
    const name = fitted(entry.name, WIDTH - 2 * PADDING - SWATCH_WIDTH);
    const width = SWATCH_WIDTH + textWidth(name);
    if (left + width > WIDTH - PADDING) {
      left = PADDING;
      bottom += LINE_HEIGHT;
    }
    const at = `translate(${left},${bottom - LINE_HEIGHT / 2})`;
    left += width + 20;
    return html`<g aria-label="legend" transform="${at}">${swatch(entry)}<text x="${SWATCH_WIDTH}" dy="0.32em">${name}</text></g>`;
  });
  return { entries, bottom };
}

function swatch({ shape, colour, dash = "none" }: LegendEntry): Markup {
  switch (shape) {
    case "line":
      return html`<path d="M0,0h26" stroke="${colour}" stroke-width="2.5" stroke-dasharray="${dash}"/>`;
    case "box":
      return html`<path d="M12,-7h14v14h-14z" fill="${colour}"/>`;
    case "diamond":
      return html`<path d="M20,-7l6,7l-6,7l-6,-7z" fill="${colour}"/>`;
  }
}
