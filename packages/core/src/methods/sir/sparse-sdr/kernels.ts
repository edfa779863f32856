import { InputError } from '../../../base/errors.js';
import { triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { congruence, gram, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { saveTerms } from '../../../statistics/save-terms.js';
import { hessianDirections, weightedCovariance, whitenedSlopes } from '../../../toolkit/hessian.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { dimensionTests, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { covarianceDepartures } from '../../../toolkit/slice-moments.js';
import { checkDimension, pooledSlices, sharedKernelFactor } from '../../../toolkit/slicing.js';
import { whiten } from '../../../toolkit/whitening.js';
import { krylovKernel, krylovTests } from './krylov.js';
import type { SparseSdrOptions } from './options.js';

/** All solutions of M v = λ Σ v with v'Σv = 1, and the method's tests for K. */
export interface DenseFit {
  whitening: Dense;
  eigen: Eigen;
  tests: DimensionTest[];
}

function unwhitenedEigen(kernel: Dense, whitening: Dense): Eigen {
  const { values, vectors } = symmetricEigen(kernel);
  return { values, vectors: multiply(vectors, whitening) };
}

async function sirFit(context: FitContext, { slices = 10, cuts }: SparseSdrOptions): Promise<DenseFit> {
  const slicing = await pooledSlices(context, { slices, cuts });
  checkDimension(context, slicing);
  const whitening = await whiten(context);
  const factor = await sharedKernelFactor(context, slicing, context.columns);
  const eigen = unwhitenedEigen(gram(multiply(whitening, factor)), whitening);
  const tests = dimensionTests(Math.min(whitening.rows, slicing.maxDimension), (k) => ({
    statistic: context.rows * sum(eigen.values.subarray(k)),
    df: (whitening.rows - k) * (slicing.freedom - k),
  }));
  return { whitening, eigen, tests };
}

async function saveFit(context: FitContext, { slices = 5, cuts }: SparseSdrOptions): Promise<DenseFit> {
  const slicing = await pooledSlices(context, { slices, cuts });
  const whitening = await whiten(context);
  const departures = await covarianceDepartures(context, slicing);
  const eigen = unwhitenedEigen(
    saveTerms(departures, slicing.counts, whitening, context.rows).kernel,
    whitening,
  );
  const { tails } = saveTerms(departures, slicing.counts, eigen.vectors, context.rows);
  const tests = dimensionTests(whitening.rows, (k) => ({
    statistic: (context.rows / 2) * tails[k],
    df: slicing.freedom * triangleLength(whitening.rows - k),
  }));
  return { whitening, eigen, tests };
}

async function phdFit(context: FitContext, weights: 'residuals' | 'response'): Promise<DenseFit> {
  const whitening = await whiten(context);
  const moments = await weightedCovariance(context, whitening, weights);
  const { eigen, tests } = hessianDirections(moments, whitening, context.rows);
  // The kernel is the square of the Hessian, which makes it semidefinite.
  return { whitening, eigen: { ...eigen, values: eigen.values.map((value) => value ** 2) }, tests };
}

async function ihtFit(context: FitContext): Promise<DenseFit> {
  const whitening = await whiten(context);
  const [slopes, { matrix }] = await Promise.all([
    whitenedSlopes(context, whitening),
    weightedCovariance(context, whitening, 'response'),
  ]);
  const hessian = congruence(whitening, matrix);
  return {
    whitening,
    eigen: unwhitenedEigen(krylovKernel(hessian, slopes), whitening),
    tests: krylovTests(hessian, slopes, context.rows),
  };
}

export async function denseFit(context: FitContext, options: SparseSdrOptions): Promise<DenseFit> {
  const { kernel, slices, cuts } = options;
  if (kernel === 'sir') return sirFit(context, options);
  if (kernel === 'save') return saveFit(context, options);
  if (slices !== undefined || cuts !== undefined) {
    refuseOption(
      `The kernel ${kernel} does not slice the response. Leave out "slices" and "cuts", or use sir or save as the kernel.`,
    );
  }
  if (context.response?.type !== 'number') {
    throw new InputError(
      'bad-data',
      `The kernel ${kernel} needs a numeric response, but this one has classes. Set kernel=sir or kernel=save.`,
    );
  }
  return kernel === 'iht' ? ihtFit(context) : phdFit(context, kernel === 'phd-r' ? 'residuals' : 'response');
}
