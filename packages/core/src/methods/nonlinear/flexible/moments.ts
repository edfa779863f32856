import { range } from '../../../base/lists.js';
import { roughnessMatrix, type CurveBasis } from '../../../math/bases/curve-basis.js';
import {
  dense,
  pickRows,
  row,
  rowRange,
  rowSums,
  submatrix,
  tabulate,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { positiveEigen, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { axpy, concat, dot, scale } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { curveGram, curveSliceSums, termCount } from './statistics.js';

/** One column's modes: uncorrelated curves of variance 1, from the straight one to the roughest. */
interface Modes {
  /** The place of the first among all columns' modes. */
  start: number;
  /** 0, 1, and then more. */
  roughness: number[];
  /** Modes by terms. */
  terms: Dense;
  termMeans: Float64Array;
}

export interface CurveMoments {
  rows: number;
  columns: Modes[];
  /** Of all modes. */
  covariance: Dense;
  /** Modes by slices: a slice's mean times the root of its share of the rows. */
  between: Dense;
}

/** The basis of Demmler and Reinsch, in which both the covariance and the penalty are diagonal. */
function modesOf(covariance: Dense): Pick<Modes, 'roughness' | 'terms'> {
  const whitening = whitener(positiveEigen(covariance));
  const { values, vectors } = symmetricEigen(congruence(whitening, roughnessMatrix(covariance.rows)));
  const ascending = range(values.length).reverse();
  const terms = multiply(pickRows(vectors, ascending), whitening);
  if (dot(row(terms, 0), row(covariance, 0)) < 0) scale(row(terms, 0), -1);
  return { terms, roughness: ascending.map((k, i) => (i === 0 ? 0 : values[k] / values[ascending[1]])) };
}

/** The one round of sums that the whole fit rests on. */
export async function curveMoments(
  context: FitContext,
  bases: CurveBasis[],
  { shared, counts }: PooledSlicing,
): Promise<CurveMoments> {
  context.stage('moments');
  const { federation, rows } = context;
  const params = { columns: context.columns, total: rows, bases };
  const [packed, sliced] = await Promise.all([
    federation.sum(curveGram, params),
    federation.sum(curveSliceSums, { ...params, slicing: shared }),
  ]);
  const size = termCount(bases);
  const sums = dense(size, counts.length, sliced);
  const means = rowSums(sums);
  const covariance = unpackTriangle(packed, size);
  means.forEach((mean, j) => axpy(row(covariance, j), -mean, means));
  const between = tabulate(size, counts.length, (j, h) => {
    const share = counts[h] / rows;
    return (row(sums, j)[h] - share * means[j]) / Math.sqrt(share);
  });

  const firsts = bases.map((_, j) => termCount(bases.slice(0, j)));
  let modeCount = 0;
  const columns = bases.map(({ terms }, j): Modes => {
    const places = range(terms).map((term) => firsts[j] + term);
    const modes = modesOf(submatrix(covariance, places));
    const start = modeCount;
    modeCount += modes.terms.rows;
    return { ...modes, start, termMeans: means.slice(firsts[j], firsts[j] + terms) };
  });
  const inModes = (a: Dense): Dense => {
    const parts = columns.map(({ terms }, j) =>
      multiply(terms, rowRange(a, firsts[j], firsts[j] + terms.cols)),
    );
    return dense(modeCount, a.cols, concat(parts.map(({ data }) => data)));
  };
  return { rows, columns, covariance: inModes(transpose(inModes(covariance))), between: inModes(between) };
}
