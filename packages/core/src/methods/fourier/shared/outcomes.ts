import * as z from 'zod';
import { seriesAt } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { slice } from '../../../data/series/series.js';
import { fromRows, type Dense } from '../../../math/linalg/dense.js';

/** Each is a response, or the indicator of some of its classes, with the mean and scale that standardise it. */
export const outcomesSchema = z
  .array(
    z.strictObject({
      response: z.int().nonnegative(),
      classes: z.array(z.int().nonnegative()).optional(),
      mean: z.number(),
      scale: z.number().positive(),
    }),
  )
  .min(1);
export type Outcomes = z.infer<typeof outcomesSchema>;

/** Outcomes by rows. */
export function outcomeBlock(rows: SiteRows, outcomes: Outcomes, start: number, count: number): Dense {
  return fromRows(
    outcomes.map(({ response, classes, mean, scale }) => {
      const [series] = seriesAt(rows.raw.responses, [response]);
      return slice(series, start, count).map(
        (value) => ((classes ? Number(classes.includes(value)) : value) - mean) / scale,
      );
    }),
  );
}

/** The pooled rows in the smallest class, also of a response of zeros and ones. Infinite without classes. */
export function smallestClassOf(outcomes: Outcomes, rows: number): number {
  const counts = outcomes
    .filter(({ mean, scale }) => Math.abs(scale ** 2 / (mean * (1 - mean)) - 1) < 1e-9)
    .map(({ mean }) => Math.round(rows * Math.min(mean, 1 - mean)));
  return Math.min(...counts);
}
