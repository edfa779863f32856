import { addScaled, at, tabulate, unpackTriangle } from '../../linalg/dense.js';
import { gram } from '../../linalg/products.js';
import { balancedGram } from '../../statistics/balanced-gram.js';
import { covariance } from '../covariance.js';
import type { FitContext } from '../method.js';
import { sharedKernelFactor, type PooledSlicing } from '../slicing.js';
import type { ProjectionOptions } from './options.js';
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
