import * as z from 'zod';
import { dense, row, tabulate, type Dense } from '../linalg/dense.js';
import { combineRows, gram } from '../linalg/products.js';
import { clamp } from '../linalg/vector.js';
import { countThrough } from '../ranks/slicing.js';

export const MAX_TERMS = 9;

/** Takes each knot to its level in (0, 1), along straight lines. Beyond the outer knots it levels off toward 0 and 1. */
export interface RankMap {
  knots: number[];
  levels: number[];
}

/** Without knots, the one term is the value itself. */
export interface CurveBasis extends RankMap {
  terms: number;
}

export const rankMapShape = { knots: z.array(z.number()), levels: z.array(z.number().gt(0).lt(1)) };

export function isCurveBasis({ knots, levels, terms }: CurveBasis): boolean {
  return (
    levels.length === knots.length &&
    (knots.length === 0 ? terms === 1 : knots.length > 1 && terms >= 1 && terms <= MAX_TERMS) &&
    knots.every((knot, i) => i === 0 || (knot > knots[i - 1] && levels[i] > levels[i - 1]))
  );
}

/** It rises everywhere. Were the tails flat, a sum over a slice that lies mostly in one would show the slice's other rows. */
export function rankOf({ knots, levels }: RankMap, value: number): number {
  const last = knots.length - 1;
  const i = clamp(countThrough(knots, value), 1, last);
  const slope = (levels[i] - levels[i - 1]) / (knots[i] - knots[i - 1]);
  if (value < knots[0]) return tail(levels[0], slope * (knots[0] - value));
  if (value > knots[last]) return 1 - tail(1 - levels[last], slope * (value - knots[last]));
  return levels[i - 1] + slope * (value - knots[i - 1]);
}

/** Falls from `share` toward 0, at first with slope 1. */
function tail(share: number, distance: number): number {
  return share / (1 + distance / share);
}

/**
 * Terms by values: the Legendre polynomials of degree 1, 2, ... in the rank, taken to (−1, 1). Unlike splines, they
 * have no combination that vanishes on an interval, so the sums of their products hold no cell of a cross-table.
 */
export function curveTerms(basis: CurveBasis, values: Float64Array): Dense {
  const count = values.length;
  const out = dense(basis.terms, count);
  if (basis.knots.length === 0) {
    row(out, 0).set(values);
    return out;
  }
  for (let i = 0; i < count; i++) {
    const t = 2 * rankOf(basis, values[i]) - 1;
    let before = 1;
    let term = t;
    for (let degree = 1; degree <= basis.terms; degree++) {
      out.data[(degree - 1) * count + i] = term;
      const next = ((2 * degree + 1) * t * term - degree * before) / (degree + 1);
      before = term;
      term = next;
    }
  }
  return out;
}

/** The integrals over (−1, 1) of the products of the terms' second derivatives. */
export function roughnessMatrix(terms: number): Dense {
  // The second derivative of degree n, in the orthonormal polynomials of degree k.
  const derivatives = tabulate(terms, terms, (term, k) => {
    const n = term + 1;
    return k < n && (n - k) % 2 === 0 ? Math.sqrt(k + 0.5) * (n * (n + 1) - k * (k + 1)) : 0;
  });
  return gram(derivatives);
}

/** A fitted curve of a standardised column. It has mean 0 and variance 1 over the rows of its fit. */
export interface Curve extends RankMap {
  /** One for each term. */
  coefficients: number[];
  intercept: number;
}

export function curveValues(
  { knots, levels, coefficients, intercept }: Curve,
  values: Float64Array,
): Float64Array {
  const terms = curveTerms({ knots, levels, terms: coefficients.length }, values);
  return combineRows(terms, coefficients).map((value) => value + intercept);
}
