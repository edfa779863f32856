import { range } from '../../../base/lists.js';
import {
  addScaled,
  addToDiagonal,
  dense,
  fromRows,
  scaled,
  toRows,
  unpackTriangles,
  type Dense,
} from '../../../math/linalg/dense.js';
import { congruence, crossProduct, multiply } from '../../../math/linalg/products.js';
import { concat, scale, split, sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Departures } from './census.js';
import type { Design } from './design.js';
import type { Quadratic } from './reduced-rank.js';
import { likelihoodLengths, residentLikelihood, transitionLikelihood } from './statistics.js';

interface Sums extends Quadratic {
  logLikelihood: number;
}

/** The log-likelihood about some coefficients on the design. `value`, the score and the information count the penalty. */
export interface Evaluation extends Sums {
  value: number;
}

/** One round. `coefficients` are moves by terms, and the terms are a constant and the standardised columns. */
export async function sumLikelihood(
  { federation, rows: total }: FitContext,
  origins: readonly Departures[],
  columns: number[],
  coefficients: Dense,
): Promise<Sums> {
  const terms = columns.length + 1;
  const unasked = toRows(coefficients);
  const parts = await Promise.all(
    origins.map(async ({ codes: origin, resident }) => {
      const moves = origin.to.length - 1;
      const params = { columns, total, origin, coefficients: unasked.splice(0, moves) };
      const statistic = resident ? residentLikelihood : transitionLikelihood;
      const sums = scale((await federation.sum(statistic, params)).slice(), total);
      const [[logLikelihood], score, triangles] = split(sums, likelihoodLengths(moves, terms));
      const unplaced = unpackTriangles(triangles, terms);
      const blocks = range(moves).map((b) => unplaced.splice(0, b + 1));
      return { logLikelihood, score, blocks };
    }),
  );
  return {
    coefficients,
    logLikelihood: sum(parts.map((part) => part.logLikelihood)),
    score: dense(coefficients.rows, terms, concat(parts.map((part) => part.score))),
    information: parts.map((part) => part.blocks),
  };
}

/** The coefficients that give every row its prior state's shares of the next states. */
export function interceptsOnly(origins: readonly Departures[], terms: number): Dense {
  return fromRows(
    origins.flatMap(({ next: [baseline, ...moves] }) =>
      moves.map(({ rows }) => range(terms).map((j) => (j === 0 ? Math.log(rows / baseline.rows) : 0))),
    ),
  );
}

/** Each prior state's mean products of the terms. Without slopes, all its rows have one weight in its information. */
export function termProducts({ information }: Sums): Dense[] {
  return information.map(([[block]]) => scaled(block, 1 / block.data[0]));
}

export function pooledProducts(products: readonly Dense[], origins: readonly Departures[]): Dense {
  const total = sum(origins.map(({ rows }) => rows));
  return products.reduce(
    (pooled, own, u) => addScaled(pooled, origins[u].rows / total, own),
    dense(products[0].rows, products[0].cols),
  );
}

/** Sums at `coefficients` on the design, carried over from the terms to it. The ridge spares the intercepts. */
export function onDesign(
  sums: Sums,
  coefficients: Dense,
  { basis, intercept }: Design,
  ridge: number,
): Evaluation {
  const score = crossProduct(sums.score, basis);
  let penalty = 0;
  coefficients.data.forEach((value, k) => {
    if (intercept && k % coefficients.cols === 0) return;
    score.data[k] -= ridge * value;
    penalty += (ridge * value ** 2) / 2;
  });
  const information = sums.information.map((blocks) =>
    blocks.map((line, b) =>
      line.map((block, c) => {
        const turned = congruence(basis, block);
        if (b !== c) return turned;
        const guarded = addToDiagonal(turned, ridge);
        if (intercept) guarded.data[0] -= ridge;
        return guarded;
      }),
    ),
  );
  const { logLikelihood } = sums;
  return { coefficients, score, information, logLikelihood, value: logLikelihood - penalty };
}

export type Evaluate = (coefficients: Dense) => Promise<Evaluation>;

export function evaluator(
  context: FitContext,
  origins: readonly Departures[],
  design: Design,
  ridge: number,
): Evaluate {
  return async (coefficients) => {
    const sums = await sumLikelihood(context, origins, design.columns, multiply(coefficients, design.basis));
    return onDesign(sums, coefficients, design, ridge);
  };
}
