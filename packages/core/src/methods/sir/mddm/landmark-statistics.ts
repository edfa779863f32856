import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { responseScaleSchema } from '../../../data/response.js';
import type { RowBlock, Term } from '../../../data/rows/reducers.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { pickRows, triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { COUNTS, defineStatistic, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';
import {
  basisBlock,
  basisBound,
  basisSchema,
  basisSize,
  cloudSchema,
  countNearest,
  distancesTo,
  responseBlock,
  type Cloud,
} from './site-landmarks.js';

const total = momentParams.shape.total;

/** The total of a term, whose blocks hold the standardised responses. */
function overResponses(rows: SiteRows, units: Cloud['units'], term: Term, divisor = 1): Float64Array {
  const responses = (block: RowBlock): Dense => responseBlock(rows, units, block.start, block.x.cols);
  return rows.sum([], (block) => term(block.part(responses(block))), divisor);
}

export const sliceResponseSums = defineStatistic({
  name: 'slice-response-sums',
  reveals: "the response's mean in each slice",
  params: z.strictObject({ slicing: sharedSlicingSchema, unit: responseScaleSchema, total }),
  length: ({ slicing }) => sliceCount(slicing),
  precision: () => ({ ...MOMENTS, step: 1e-16 }),
  counting: { withoutFeatures: true },
  compute(rows, { slicing, unit, total }) {
    const term: Term = (block) => block.byGroup(labelsOf(rows, slicing, block), sliceCount(slicing));
    return overResponses(rows, [unit], term, total);
  },
});

export const responseCorrelations = defineStatistic({
  name: 'response-correlations',
  reveals: 'the correlations among the numeric responses',
  params: z.strictObject({ units: z.array(responseScaleSchema.nullable()).min(1), total }),
  length: ({ units }) => triangleLength(units.filter(Boolean).length),
  precision: () => MOMENTS,
  counting: { withoutFeatures: true },
  compute(rows, { units, total }) {
    const numeric = range(units.length).filter((k) => units[k]);
    return overResponses(rows, units, (block) => block.triangle(pickRows(block.x, numeric)), total);
  },
});

export const landmarkCounts = defineStatistic({
  name: 'landmark-counts',
  reveals:
    "how many rows' responses are nearest to each of some public points, which roughly locates single rows' responses",
  params: cloudSchema,
  length: ({ points }) => points.length,
  precision: () => COUNTS,
  compute: (rows, { units, points }) =>
    overResponses(rows, units, ({ x }) => countNearest(distancesTo(points, x, units))),
});

/** The basis's functions by columns. */
export const landmarkSums = defineStatistic({
  name: 'landmark-sums',
  reveals: "each column's covariance with the responses' distances to public points",
  params: momentParams.extend({ basis: basisSchema }),
  length: ({ columns, basis }) => basisSize(basis) * columns.length,
  precision: ({ basis }) => ({ ...MOMENTS, bound: 2 * basisBound(basis) }),
  compute: (rows, { columns, total, basis }) =>
    rows.sum(columns, (block) => block.cross(basisBlock(rows, basis, block.start, block.x.cols)), total),
});
