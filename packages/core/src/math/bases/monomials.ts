import { range } from '../../base/lists.js';
import { dense, row, type Dense } from '../linalg/dense.js';

/** How many monomials of these variables have at most this total degree, the constant included. */
export function monomialCount(variables: number, degree: number): number {
  return range(degree).reduce((count, i) => (count * (variables + i + 1)) / (i + 1), 1);
}

/** Each monomial as the ascending list of its factors. Lower degrees come first, starting with the constant. */
export function monomials(variables: number, degree: number): number[][] {
  const terms: number[][] = [[]];
  for (const term of terms) {
    if (term.length === degree) break;
    for (let j = term.at(-1) ?? 0; j < variables; j++) terms.push([...term, j]);
  }
  return terms;
}

/** Monomials by observations, from variables by observations. */
export function evaluateMonomials(terms: readonly number[][], u: Dense): Dense {
  const out = dense(terms.length, u.cols);
  terms.forEach((term, t) => {
    const values = row(out, t).fill(1);
    for (const j of term) for (let i = 0; i < u.cols; i++) values[i] *= u.data[j * u.cols + i];
  });
  return out;
}

/** Turns coefficients on {@link monomials} into those of the derivative, on the monomials of lower degree. */
export function derivativeMap(variables: number, degree: number, variable: number): Dense {
  const terms = monomials(variables, degree);
  const places = new Map(terms.map((term, t) => [term.join(), t]));
  const map = dense(monomialCount(variables, degree - 1), terms.length);
  terms.forEach((term, t) =>
    term.forEach((factor, place) => {
      const lower = places.get(term.filter((_, other) => other !== place).join());
      if (factor === variable && lower !== undefined) row(map, lower)[t]++;
    }),
  );
  return map;
}
