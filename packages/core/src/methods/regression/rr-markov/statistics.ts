/** A row is a move from a prior state, which is a site's second response if it has one, to its first response. */
import * as z from 'zod';
import { numbersSchema } from '../../../base/lists.js';
import type { Term } from '../../../data/rows/reducers.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { valueCounts } from '../../../data/series/aggregates.js';
import { whole } from '../../../data/series/series.js';
import {
  clone,
  dense,
  fromRows,
  packTriangle,
  row,
  stack,
  triangleLength,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, multiply, symmetricProduct } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { softmax } from '../../../math/special/softmax.js';
import { COUNTS, defineStatistic, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { groupCounts, groupLength, groupParams } from '../../../statistics/groups.js';

/** As a site holds them: a level's place, or the number itself. */
const codesSchema = z.array(z.int()).refine((codes) => new Set(codes).size === codes.length);

/** The rows that move from one prior state, or from any, to one of several next states. */
const originSchema = z.strictObject({ from: z.int().optional(), to: codesSchema.min(2) });
export type OriginCodes = z.infer<typeof originSchema>;

function priorStates(rows: SiteRows): Float64Array {
  return rows.remember('prior-states', () => whole(seriesAt(rows.raw.responses, [1])[0]));
}

function originRows(rows: SiteRows, { from, to }: OriginCodes): SiteRows {
  const { response } = rows;
  const prior = from === undefined ? undefined : priorStates(rows);
  return rows.where(`origin:${from}:${to.join()}`, (i) => prior?.[i] === from && to.includes(response[i]));
}

export const stateCounts = defineStatistic({
  name: 'state-counts',
  reveals: 'where a study has states as numbers, how many rows have each small whole number',
  params: z.strictObject({ place: z.int().nonnegative(), codes: codesSchema }),
  length: ({ codes }) => codes.length,
  precision: () => COUNTS,
  compute(rows, { place, codes }) {
    const found = valueCounts(seriesAt(rows.raw.responses, [place])[0]);
    return Float64Array.from(codes, (code) => found.get(code) ?? 0);
  },
});

/** Prior states by next states. */
export const transitionCounts = defineStatistic({
  name: 'transition-counts',
  reveals: 'the number of rows that make each transition, however few',
  params: z.strictObject({ from: codesSchema.optional(), to: codesSchema }),
  length: ({ from, to }) => (from?.length ?? 1) * to.length,
  precision: () => COUNTS,
  compute(rows, { from, to }) {
    const counts = new Float64Array((from?.length ?? 1) * to.length);
    const prior = from && priorStates(rows);
    rows.response.forEach((next, i) => {
      const [u, l] = [prior ? from.indexOf(prior[i]) : 0, to.indexOf(next)];
      if (u >= 0 && l >= 0) counts[u * to.length + l]++;
    });
    return counts;
  },
});

export const originSites = defineStatistic({
  name: 'origin-sites',
  reveals: 'how many sites have rows in each prior state',
  params: z.strictObject({ origin: originSchema }),
  length: () => 1,
  precision: () => COUNTS,
  compute: (rows, { origin }) => Float64Array.of(Number(originRows(rows, origin).count > 0)),
});

export const transitionExceptions = defineStatistic({
  name: 'transition-exceptions',
  reveals:
    "in each prior state, how many rows differ from a column's usual value if few do, and how many sites have few rows",
  params: groupParams.extend({ origin: originSchema }),
  length: (params) => groupLength(params),
  precision: () => COUNTS,
  compute(all, params) {
    const { count, raw, context } = originRows(all, params.origin);
    return groupCounts(seriesAt(raw.features, params.columns), params, count, context.minGroupRows);
  },
});

/** Of the log-likelihood; the score, moves by terms; and a triangle of the information for each pair of moves b ≥ c. */
export function likelihoodLengths(moves: number, terms: number): number[] {
  return [1, moves * terms, triangleLength(moves) * triangleLength(terms)];
}

/** `outcomes` are 0 for the baseline and b + 1 for move b. */
function likelihoodSums(x: Dense, outcomes: Float64Array, coefficients: Dense): ReturnType<Term> {
  const terms = stack(dense(1, x.cols, new Float64Array(x.cols).fill(1)), x);
  const [moves, n] = [coefficients.rows, terms.cols];
  const chances = multiply(coefficients, terms);
  const residuals = dense(moves, n);
  const logits = new Float64Array(moves + 1);
  let logLikelihood = 0;
  for (let i = 0; i < n; i++) {
    logits[0] = 0;
    for (let b = 0; b < moves; b++) logits[b + 1] = chances.data[b * n + i];
    const observed = logits[outcomes[i]];
    logLikelihood += observed - softmax(logits);
    for (let b = 0; b < moves; b++) {
      chances.data[b * n + i] = logits[b + 1];
      residuals.data[b * n + i] = Number(outcomes[i] === b + 1) - logits[b + 1];
    }
  }
  // One buffer serves every pair of moves, which is quicker than a weighted triangle of the block for each.
  const weighted = clone(terms);
  const information: Float64Array[] = [];
  for (let b = 0; b < moves; b++) {
    for (let c = 0; c <= b; c++) {
      const other = row(chances, c);
      const weights = row(chances, b).map((chance, i) => chance * (Number(b === c) - other[i]));
      for (let k = 0; k < terms.data.length; k += n)
        for (let i = 0; i < n; i++) weighted.data[k + i] = weights[i] * terms.data[k + i];
      information.push(packTriangle(symmetricProduct(weighted, terms)));
    }
  }
  return [logLikelihood, crossProduct(residuals, terms), ...information];
}

/**
 * A multinomial logit on a constant and the columns, divided by `total`. The first of the origin's next states is the
 * baseline, and each of the others has a row of `coefficients`.
 */
export const transitionLikelihood = defineStatistic({
  name: 'transition-likelihood',
  reveals:
    "each column's mean in each transition; and in each prior state, at every step, the log-likelihood and the columns' means and covariances weighted by the fitted chances",
  params: momentParams
    .extend({ origin: originSchema, coefficients: z.array(numbersSchema) })
    .refine(
      ({ columns, origin, coefficients }) =>
        coefficients.length === origin.to.length - 1 &&
        coefficients.every(({ length }) => length === columns.length + 1),
    ),
  length: ({ columns, coefficients }) => sum(likelihoodLengths(coefficients.length, columns.length + 1)),
  // A standardised column has a mean size of at most 1, so a row's mean loss is bounded by the coefficients' sizes.
  precision: ({ origin, coefficients }) => ({
    bound: MOMENTS.bound + origin.to.length + 2 * sum(coefficients.flat().map(Math.abs)),
    step: 1e-15,
  }),
  counting: { iterate: ['coefficients'] },
  compute(all, { columns, total, origin, coefficients }) {
    const rows = originRows(all, origin);
    const weights = fromRows(coefficients);
    const term: Term = (block) => {
      const outcomes = block.read(rows.responseSeries).map((code) => origin.to.indexOf(code));
      return likelihoodSums(block.x, outcomes, weights);
    };
    return rows.sum(columns, term, total);
  },
});

export const residentLikelihood = defineStatistic({
  ...transitionLikelihood,
  name: 'resident-transition-likelihood',
  reveals:
    "for a prior state that only one site has, that site's own means by transition, log-likelihood and weighted covariances",
  optIn: 'residentPopulations',
});
