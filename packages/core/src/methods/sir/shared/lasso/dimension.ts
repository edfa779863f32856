import { range } from '../../../../base/lists.js';
import { transpose } from '../../../../math/linalg/dense.js';
import { argmax, sum } from '../../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../../math/special/distributions.js';
import type { FitContext } from '../../../../toolkit/method.js';
import type { PooledSlicing } from '../../../../toolkit/slicing.js';
import { rowSquares } from '../loadings.js';
import type { Design } from './design.js';
import { lassoDirections, type PenaltyRule } from './directions.js';
import type { Kernel } from './kernel.js';

const LEVEL = 0.05;

/** The size of the upper of the two clusters with the least sum of squares within them. */
export function upperCluster(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => b - a);
  const between = (size: number): number =>
    sum(sorted.slice(0, size)) ** 2 / size + sum(sorted.slice(size)) ** 2 / (sorted.length - size);
  return 1 + argmax(range(sorted.length - 1).map((i) => between(i + 1)));
}

/** Whether some regressor's slice means differ, by χ² tests with Bonferroni's correction. */
function hasSignal({ scales }: Design, { total, freedom }: PooledSlicing, { factor }: Kernel): boolean {
  const shares = rowSquares(transpose(factor)).flatMap((square, j) =>
    scales[j] > 0 ? square / scales[j] ** 2 : [],
  );
  return shares.length * chiSquareTail(total * shares[argmax(shares)], freedom) < LEVEL;
}

/** K, and what was clustered to find it: each eigenvalue times the length of its lasso's coefficients. */
export async function chooseDimension(
  context: FitContext,
  design: Design,
  slicing: PooledSlicing,
  kernel: Kernel,
  rule: PenaltyRule,
): Promise<{ dimension: number; adjustedEigenvalues?: number[] }> {
  // Two clusters are found in noise too, and the upper one is then of any size.
  if (!hasSignal(design, slicing, kernel)) {
    context.notice(
      "No column's means differ between the slices by more than chance. One direction is kept, and may be noise.",
    );
    return { dimension: 1 };
  }
  const { responses } = kernel;
  if (responses.length < 2) return { dimension: 1 };
  const directions = await lassoDirections(context, design, slicing, responses, rule);
  const adjustedEigenvalues = directions.map(
    ({ fit }, k) => responses[k].eigenvalue * Math.hypot(...fit.values),
  );
  // The kernel's next eigenvalue is zero. Without it, the last direction could never be kept.
  return { dimension: upperCluster([...adjustedEigenvalues, 0]), adjustedEigenvalues };
}
