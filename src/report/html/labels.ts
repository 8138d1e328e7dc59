import { printable } from "../format.js";

export const FONT_SIZE = 13;
/** Every system has a font with Arial's widths, so that labels can be laid out with no browser at hand. */
export const FONT_FAMILY = "Arial, Helvetica, 'Liberation Sans', sans-serif";

/** Estimates the width of a text in pixels, erring on the wide side. */
export function textWidth(text: string): number {
  const ems = (character: string) => {
    if (/[ .,:;|/()fijlrt]/.test(character)) return 0.35;
    return /[a-ln-vx-z\d<>=-]/.test(character) ? 0.59 : 0.95;
  };
  return Math.ceil(FONT_SIZE * [...text].reduce((sum, character) => sum + ems(character), 0));
}

export function widest(texts: readonly string[]): number {
  return Math.max(0, ...texts.map(textWidth));
}

/** Shortens a text to one line of `width` pixels. Its middle is cut out, because paths and sweep points differ at their ends. */
export function fitted(text: string, width: number): string {
  let label = printable(text);
  const characters = [...label];
  for (let kept = Math.min(characters.length >> 1, 100); kept > 0 && textWidth(label) > width; kept--)
    label = `${characters.slice(0, kept).join("")}…${characters.slice(-kept).join("")}`;
  return label;
}

/** Unlike `figure`, this neither pads nor rounds, so that close ticks get different labels. */
export function tickLabel(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 7 });
}

/** Enough of a block's id to tell it from the others on a page. */
export function shortId(id: string): string {
  return id.slice(0, 12);
}
