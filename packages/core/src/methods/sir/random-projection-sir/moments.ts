import { addScaled, at, tabulate, unpackTriangle } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { covariance } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';
import { sharedKernelFactor, type PooledSlicing } from '../../../toolkit/slicing.js';
import type { ProjectionOptions } from './options.js';
import { balancedGram } from './statistics.js';
import type { Moments } from './subsets.js';

export async function sumMoments(
  context: FitContext,
  slicing: PooledSlicing,
  kernel: ProjectionOptions['kernel'],
): Promise<Moments> {
  context.stage('covariance');
  const { federation, columns, rows: total } = context;
  const { shared, counts } = slicing;
  // With slices of one size the two kernels are the same matrix.
  const balance = kernel === 'within-slice' && counts.some((count) => count !== counts[0]);
  const [{ matrix }, factor, balanced] = await Promise.all([
    covariance(context, columns),
    sharedKernelFactor(context, slicing, columns),
    balance ? federation.sum(balancedGram, { columns, total, slicing: shared, counts }) : undefined,
  ]);
  if (!balanced) return { covariance: matrix, factor };
  const means = tabulate(
    factor.rows,
    factor.cols,
    (j, h) => at(factor, j, h) * Math.sqrt(total / (counts[h] * counts.length)),
  );
  const within = addScaled(unpackTriangle(balanced, columns.length), -1, gram(means));
  return { covariance: matrix, factor, kernel: addScaled(matrix, -1, within) };
}
