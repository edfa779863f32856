import { addScaled, submatrix, type Dense } from '../math/linalg/dense.js';
import { symmetricEigen, topEigen, type Eigen } from '../math/linalg/eigen.js';
import { congruence, multiply } from '../math/linalg/products.js';
import { covariance } from './covariance.js';
import type { FitContext } from './method.js';
import { sliceKernel, type Slicing } from './slicing.js';

/** Σ, and SIR's kernel T, on some columns. Code that reads no more than this serves exact and private fits alike. */
export interface Moments {
  columns: number[];
  rows: number;
  covariance: Dense;
  kernel: Dense;
  /** Slices less one, over rows: without signal or noise, T is about this multiple of Σ. */
  bias: number;
}

/** Where moments come from: {@link exactMoments}, or a private method's noisy releases. */
export type MomentProvider<Found extends Moments = Moments> = (columns: number[]) => Promise<Found>;

/** Of the rows that the slicing covers. `spectrum` gives Σ's positive eigenpairs. */
export function exactMoments(
  context: FitContext,
  slicing: Slicing,
): MomentProvider<Moments & { spectrum: () => Eigen }> {
  const { total, fold, freedom } = slicing;
  return async (columns) => {
    const [{ matrix, spectrum }, kernel] = await Promise.all([
      covariance(context, columns, { total, fold }),
      sliceKernel(context, slicing, columns),
    ]);
    return { columns, rows: total, covariance: matrix, kernel, bias: freedom / total, spectrum };
  };
}

/** The moments of some of their columns. */
export function restrictMoments({ rows, bias, ...all }: Moments, columns: number[]): Moments {
  const places = columns.map((column) => all.columns.indexOf(column));
  const [covariance, kernel] = [all.covariance, all.kernel].map((matrix) => submatrix(matrix, places));
  return { columns, rows, covariance, kernel, bias };
}

export function debiasedKernel({ kernel, bias, covariance }: Moments): Dense {
  return addScaled(kernel, -bias, covariance);
}

/** SIR's eigenvalues, and its directions: all, or as many as `count` wants for those values. */
export function sirEigen(
  { kernel }: Moments,
  whitening: Dense,
  count?: (values: Float64Array) => number,
): Eigen {
  const white = congruence(whitening, kernel);
  const { values, vectors } = count ? topEigen(white, count) : symmetricEigen(white);
  return { values, vectors: multiply(vectors, whitening) };
}
