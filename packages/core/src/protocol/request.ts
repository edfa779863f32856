import * as z from 'zod';
import { partSchema, type Part } from '../data/rows/parts.js';
import { split, sum } from '../math/linalg/vector.js';
import { ringFor, type Ring } from './ring.js';
import type { Statistic } from './statistic.js';

export const requestSchema = z
  .array(
    z.strictObject({
      statistic: z.string(),
      params: z.unknown(),
      without: z.array(partSchema).min(1).optional(),
    }),
  )
  .min(1);

export interface Query {
  statistic: Statistic<unknown>;
  params: unknown;
  /** The parts of the rows that it leaves out, each from what the last has left. */
  without?: Part[];
}

/** Names the fit that a query belongs to; empty for that of all rows. */
export function fitKey({ without = [] }: Query): string {
  return without
    .map((part) => `${'site' in part ? part.site : [part.seed, part.count, part.index].join()}:${part.run}`)
    .join('/');
}

/** Where each statistic of a round lies in an upload. Sites and the coordinator derive it alike. */
interface Layout {
  digits: Float64Array;
  parts: { ring: Ring; digits: Float64Array }[];
}

/** The size of an upload, without making one. */
export function uploadBytes(queries: readonly Query[], sites: number): number {
  return (
    4 *
    sum(
      queries.map(
        ({ statistic, params }) =>
          statistic.length(params) * ringFor(statistic.precision(params), sites).words,
      ),
    )
  );
}

export function layOut(queries: readonly Query[], sites: number): Layout {
  const rings = queries.map(({ statistic, params }) => ringFor(statistic.precision(params), sites));
  const lengths = queries.map(({ statistic, params }, i) => statistic.length(params) * rings[i].words);
  const digits = new Float64Array(sum(lengths));
  return { digits, parts: split(digits, lengths).map((part, i) => ({ ring: rings[i], digits: part })) };
}

export function writeRequest(queries: readonly Query[]): string {
  return JSON.stringify(
    queries.map(({ statistic, params, without }) => ({ statistic: statistic.name, params, without })),
  );
}
