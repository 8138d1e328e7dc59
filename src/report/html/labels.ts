import { printable } from "../format.js";

export const FONT_SIZE = 13;
/** Every system has a font with Arial's widths, so that labels can be laid out with no browser at hand. */
export const FONT_FAMILY = "Arial, Helvetica, 'Liberation Sans', sans-serif";

/** In pixels. An estimate, on the wide side. */
export function textWidth(text: string): number {
  const ems = (character: string) =>
    /[ .,:;|/()fijlrt]/.test(character) ? 0.35 : /[a-ln-vx-z\d<>=-]/.test(character) ? 0.59 : 0.95;
  return Math.ceil(FONT_SIZE * [...text].reduce((sum, character) => sum + ems(character), 0));
}

export function widest(texts: readonly string[]): number {
  return Math.max(0, ...texts.map(textWidth));
}

/** One line that fits. The middle goes, because paths and sweep points differ at their ends. */
export function fitted(text: string, width: number): string {
  let label = printable(text);
  const characters = [...label];
  for (let kept = Math.min(characters.length >> 1, 100); kept > 0 && textWidth(label) > width; kept--)
    label = `${characters.slice(0, kept).join("")}…${characters.slice(-kept).join("")}`;
  return label;
}

/** Unlike `figure`, it neither pads nor rounds, so that close ticks stay apart. */
export function tickLabel(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 7 });
}
