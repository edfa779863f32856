/** Of the numbers that are present. */
export interface Summary {
  count: number;
  /** The mean is origin + shift. Apart, they keep the digits that a large offset would take, and a constant is exact. */
  origin: number;
  shift: number;
  /** About the mean. */
  squares: number;
  min: number;
  max: number;
}

export const NO_NUMBERS: Summary = {
  count: 0,
  origin: NaN,
  shift: 0,
  squares: 0,
  min: Infinity,
  max: -Infinity,
};

/** Values below `floor` are passed over, as gaps are. */
export function summarize(values: Float64Array, start: number, end: number, floor = -Infinity): Summary {
  let first = start;
  while (first < end && !(values[first] >= floor)) first++;
  if (first === end) return NO_NUMBERS;
  const origin = values[first];
  // prettier-ignore
  let count = 0, total = 0, squares = 0, min = origin, max = origin;
  for (let k = first; k < end; k++) {
    const value = values[k];
    if (!(value >= floor)) continue;
    count++;
    total += value - origin;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  const shift = total / count;
  for (let k = first; k < end; k++) {
    const deviation = values[k] - origin - shift;
    if (values[k] >= floor) squares += deviation * deviation;
  }
  return { count, origin, shift, squares, min, max };
}

/** The summary of two sets of numbers together (Chan, Golub and LeVeque 1983). */
export function merge(a: Summary, b: Summary): Summary {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const gap = b.origin - a.origin + (b.shift - a.shift);
  return {
    count,
    origin: a.origin,
    shift: a.shift + (gap * b.count) / count,
    squares: a.squares + b.squares + (gap * gap * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

/** NaN if there are no numbers. */
export function meanOf({ origin, shift }: Summary): number {
  return origin + shift;
}

/** The mean less `value`, without the rounding of the mean. */
export function offsetFrom({ origin, shift }: Summary, value: number): number {
  return origin - value + shift;
}

/** Σ (x − value)². */
export function squaresAbout(summary: Summary, value: number): number {
  return summary.count === 0 ? 0 : summary.squares + summary.count * offsetFrom(summary, value) ** 2;
}
