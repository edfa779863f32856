import type { FitContext } from './method.js';

/** A divisor that keeps second moments within their bound, however far new rows have drifted. */
export function divisorOf({ rows, earlier }: FitContext): number {
  return Math.ceil(rows * (earlier?.meanSquares.reduce((most, value) => Math.max(most, value), 1) ?? 1));
}
