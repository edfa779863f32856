import { InputError } from '../../../../base/errors.js';
import { range } from '../../../../base/lists.js';
import { addScaled, fromRows, row, scaled, transpose, type Dense } from '../../../../math/linalg/dense.js';
import { leading, symmetricEigen, topEigen, whitener, type Eigen } from '../../../../math/linalg/eigen.js';
import { apply, gram, multiply } from '../../../../math/linalg/products.js';
import { dot } from '../../../../math/linalg/vector.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { countAbove } from '../../../../toolkit/selectors/criteria.js';
import { sharedKernelFactor, type PooledSlicing } from '../../../../toolkit/slicing.js';
import type { Design } from './design.js';
import type { LassoSirOptions } from './options.js';

/** A smaller eigenvalue is rounding. The columns have variance 1. */
const MIN_EIGENVALUE = 1e-10;

/** A row's `levels` at its slice plus `slopes` times its regressors. Its mean is zero. */
export interface PseudoResponse {
  eigenvalue: number;
  /** The kernel's eigenvector, which is also the covariance with the regressors. */
  target: Float64Array;
  variance: number;
  levels: Float64Array;
  slopes?: Float64Array;
}

export interface Kernel {
  /** Slices by regressors: each mean times the root of the slice's share of the rows. */
  factor: Dense;
  /** One for each positive eigenvalue, descending. */
  responses: PseudoResponse[];
}

export async function kernelOf(
  context: FitContext,
  design: Design,
  slicing: PooledSlicing,
  kind: LassoSirOptions['kernel'],
): Promise<Kernel> {
  const { counts, total, maxDimension } = slicing;
  const corrected = kind === 'within-slice';
  if (corrected && total <= counts.length)
    throw new InputError(
      'too-few-rows',
      'The kernel within-slice needs more rows than slices. Ask for fewer slices.',
    );
  const [ofColumns, covariance] = await Promise.all([
    sharedKernelFactor(context, slicing, design.columns).then(transpose),
    corrected ? design.wholeCovariance() : undefined,
  ]);
  const factor = fromRows(counts.map((_, h) => design.fromColumns(row(ofColumns, h))));
  const positive = (values: Float64Array): number =>
    Math.min(maxDimension, countAbove(values, MIN_EIGENVALUE));
  const bias = corrected ? counts.length / (total - counts.length) : 0;

  let eigen: Eigen;
  if (covariance) {
    eigen = topEigen(addScaled(scaled(gram(transpose(factor)), 1 + bias), -bias, covariance), positive);
  } else {
    const all = symmetricEigen(gram(factor));
    const small = leading(all, positive(all.values));
    eigen = { values: small.values, vectors: multiply(whitener(small), factor) };
  }

  const responses = range(eigen.vectors.rows).map((k) => {
    const [eigenvalue, target] = [eigen.values[k], row(eigen.vectors, k)];
    const means = apply(factor, target);
    const spread = covariance ? dot(target, apply(covariance, target)) : 0;
    return {
      eigenvalue,
      target,
      variance: ((1 - bias ** 2) * dot(means, means) + bias ** 2 * spread) / eigenvalue ** 2,
      levels: means.map((mean, h) => ((1 + bias) * mean * Math.sqrt(total / counts[h])) / eigenvalue),
      slopes: covariance && target.map((value) => (-bias * value) / eigenvalue),
    };
  });
  return { factor, responses };
}
