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
