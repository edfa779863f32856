import * as z from 'zod';
import type { Model } from '../../../core/src/entries/model.js';

const number = z.number();

/** A model's file does not vouch for these, and a method may use a name in its own way. */
function ifValid<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return schema.optional().catch(undefined);
}

function series<T>(schema: z.ZodType<T>): z.ZodType<T[] | undefined> {
  return ifValid(z.array(schema).min(1));
}

const schema = z.object({
  evidence: series(z.object({ dimension: number, selected: number, margin: number })),
  tests: series(z.object({ dimension: number, statistic: number, df: number, pValue: number })),
  path: series(
    z.object({ rho: number.positive(), selected: number, heldOutError: number, converged: z.boolean() }),
  ),
  tuning: ifValid(
    z.object({
      parameter: z.string(),
      criterion: z.string(),
      chosen: number,
      points: z.array(z.object({ value: number, score: number, selected: number })).min(2),
    }),
  ),
  importance: series(z.object({ column: z.string(), score: number })),
  votes: series(number),
  varianceShares: series(number),
  statistics: series(z.string()),
  rho: ifValid(number),
  iterations: ifValid(number),
  noiseEdge: ifValid(number),
  noiseShare: ifValid(number),
});

export type Diagnostics = z.infer<typeof schema>;

/** The methods' own diagnostics that a report can draw. Any method that writes one gets its plot. */
export function diagnosticsOf({ diagnostics }: Model): Diagnostics {
  return schema.parse(diagnostics);
}
