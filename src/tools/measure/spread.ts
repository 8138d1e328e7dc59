/** How one figure varied over the repeats of a measurement. */
export interface Spread {
  median: number;
  min: number;
  max: number;
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (index: number) => sorted[index] ?? Number.NaN;
  const middle = (sorted.length - 1) / 2;
  return { median: (at(Math.floor(middle)) + at(Math.ceil(middle))) / 2, min: at(0), max: at(sorted.length - 1) };
}

/** Half the range as a share of the median, which is what tables show after ±. */
export function halfRangeShare({ median, min, max }: Spread): number {
  if (max === min) return 0;
  return (max - min) / 2 / median;
}
