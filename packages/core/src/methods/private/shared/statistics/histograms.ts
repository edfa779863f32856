import * as z from 'zod';
import { concat } from '../../../../math/linalg/vector.js';
import { countBelow } from '../../../../math/ranks/slicing.js';
import { definePrivateStatistic } from '../../../../privacy/statistic.js';
import { squaredLengths, viewBlocks, viewSchema } from './view.js';

/** Bin h ends at `edges[h]`, included. The last bin has no end. */
const edges = z.array(z.number());

/** A replaced row leaves one bin and enters another. */
const SENSITIVITY = Math.SQRT2;

function histogram(values: Float64Array, ends: readonly number[], grain: number): Float64Array {
  const counts = new Float64Array(ends.length + 1);
  for (const value of values) counts[countBelow(ends, value)] += grain;
  return counts;
}

export const responseHistogram = definePrivateStatistic({
  name: 'private-response-counts',
  reveals: 'how many responses lie between some thresholds, or in each class',
  params: z.strictObject({ edges }),
  length: (params) => params.edges.length + 1,
  unit: (_, grain) => grain,
  sensitivity: (_, grain) => SENSITIVITY * grain,
  compute: (rows, params, grain) => histogram(rows.response, params.edges, grain),
});

export const lengthHistogram = definePrivateStatistic({
  name: 'private-length-counts',
  reveals: 'how many rows lie within some distances of the centre',
  params: z.strictObject({ view: viewSchema, edges }),
  length: (params) => params.edges.length + 1,
  unit: (_, grain) => grain,
  sensitivity: (_, grain) => SENSITIVITY * grain,
  compute(rows, params, grain) {
    const lengths = rows.remember(JSON.stringify(params.view), () =>
      concat(
        Array.from(viewBlocks(rows, params.view), ({ values }) => squaredLengths(values).map(Math.sqrt)),
      ),
    );
    return histogram(lengths, params.edges, grain);
  },
});
