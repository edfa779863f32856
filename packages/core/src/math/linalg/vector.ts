import { range } from '../../base/lists.js';

export function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(a: Float64Array): number {
  return Math.sqrt(dot(a, a));
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function absoluteSum(values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += Math.abs(values[i]);
  return total;
}

export function absoluteMax(values: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}

export function countNonzero(values: Float64Array): number {
  return values.reduce((count, value) => count + Number(value !== 0), 0);
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}

/** The soft threshold: moves a value towards zero, stopping there. */
export function shrink(value: number, threshold: number): number {
  return value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;
}

/** y += factor x. */
export function axpy(y: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < x.length; i++) y[i] += factor * x[i];
}

/** In place. */
export function scale(a: Float64Array, factor: number): Float64Array {
  for (let i = 0; i < a.length; i++) a[i] *= factor;
  return a;
}

/** Subtracts the mean, in place. */
export function center(a: Float64Array): Float64Array {
  const mean = sum(a) / a.length;
  for (let i = 0; i < a.length; i++) a[i] -= mean;
  return a;
}

/** Below this, a loop copies sooner than a view can be made. */
const SHORT = 128;

export function copyNumbers(
  from: Float64Array,
  start: number,
  count: number,
  to: Float64Array,
  at: number,
): void {
  if (count >= SHORT) to.set(from.subarray(start, start + count), at);
  else for (let k = 0; k < count; k++) to[at + k] = from[start + k];
}

export function concat(parts: readonly ArrayLike<number>[]): Float64Array {
  const out = new Float64Array(sum(parts.map((part) => part.length)));
  let offset = 0;
  for (const part of parts) {
    out.set(part, offset);
    offset += part.length;
  }
  return out;
}

/** Views of consecutive parts with these lengths: the inverse of {@link concat}. */
export function split(values: Float64Array, lengths: readonly number[]): Float64Array[] {
  let offset = 0;
  return lengths.map((length) => values.subarray(offset, (offset += length)));
}

/** From `first` down to `last`, evenly in the logarithm. */
export function logGrid(first: number, last: number, count: number): number[] {
  return range(count).map((i) => first * (last / first) ** (i / Math.max(1, count - 1)));
}

/** Indices from the largest value to the smallest; equal values keep their order. */
export function descendingOrder(values: ArrayLike<number>): number[] {
  return range(values.length).sort((i, j) => values[j] - values[i]);
}

/** The first index of the smallest value. */
export function argmin(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] < values[best]) best = i;
  return best;
}

/** The first index of the largest value. */
export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}
