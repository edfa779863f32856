import * as z from 'zod';

/** Requests hold lists of tens of thousands, on which zod's own arrays take longer than the statistic does. */
function listOf(what: string, test: (value: unknown) => boolean): z.ZodType<number[]> {
  return z.custom<number[]>((value) => Array.isArray(value) && value.every(test), {
    error: `expected a list of ${what}`,
    abort: true,
  });
}

export const columnsSchema = listOf(
  'places',
  (value) => Number.isSafeInteger(value) && (value as number) >= 0,
);
export const numbersSchema = listOf('numbers', Number.isFinite);
export const scalesSchema = listOf(
  'numbers above zero',
  (value) => Number.isFinite(value) && (value as number) > 0,
);

export function range(length: number): number[] {
  const places: number[] = [];
  for (let i = 0; i < length; i++) places.push(i);
  return places;
}

export function distinct(values: readonly unknown[]): boolean {
  return new Set(values).size === values.length;
}

/** Up to `most` evenly spaced places. */
export function evenPlaces(count: number, most: number): number[] {
  const kept = Math.min(count, most);
  return range(kept).map((i) => Math.floor((i * count) / kept));
}
