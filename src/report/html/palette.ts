/** Okabe and Ito's colours, which colour-blind readers can tell apart, less the yellow that is faint on white. */
export const COLOURS = {
  blue: "#0072b2",
  vermilion: "#d55e00",
  green: "#009e73",
  purple: "#cc79a7",
  orange: "#e69f00",
  sky: "#56b4e9",
  ink: "#222222",
} as const;

export const SERIES_COLOURS: readonly string[] = Object.values(COLOURS);

export function seriesColour(index: number): string {
  return SERIES_COLOURS[index % SERIES_COLOURS.length] ?? COLOURS.ink;
}
