import { counted } from '../../../base/errors.js';
import { solveLower, tryCholesky } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  diagonal,
  fromRows,
  identity,
  scaleRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { congruence, crossProduct } from '../../../math/linalg/products.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import type { SparseEigenpair } from '../../../math/solvers/sparse-eigen.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { distanceCovariances, elbow } from './elbow.js';
import type { Landmarks } from './landmarks.js';

interface Candidate {
  sparsity: number;
  pairs: SparseEigenpair[];
}

export function usedColumns(columns: readonly number[], candidates: readonly Candidate[]): number[] {
  return columns.filter((j) => candidates.some(({ pairs }) => pairs.some(({ vector }) => vector[j] !== 0)));
}

/** The candidate's directions over some columns. */
export function directionsOn({ pairs }: Candidate, columns: readonly number[]): Dense {
  return fromRows(pairs.map(({ vector }) => columns.map((j) => vector[j])));
}

export function unitScales(scoreCovariance: Dense): Float64Array {
  return diagonal(scoreCovariance).map((variance) => 1 / Math.sqrt(variance));
}

/** Directions with the same span and uncorrelated scores. Scores that repeat each other would inflate the curve. */
function whitened(directions: Dense, metric: Dense): Dense {
  const scoreCovariance = congruence(directions, metric);
  const root = tryCholesky(
    addScaled(scoreCovariance, 1e-10, scaleRows(identity(directions.rows), diagonal(scoreCovariance))),
  );
  return root ? solveLower(root, directions) : scaleRows(directions, unitScales(scoreCovariance));
}

/** `factor` and `metric` cover the `columns` that some candidate uses. */
interface Search {
  candidates: Candidate[];
  columns: number[];
  factor: Dense;
  metric: Dense;
}

export async function chooseSparsity(
  context: FitContext,
  landmarks: Landmarks,
  { candidates, columns, factor, metric }: Search,
): Promise<{ best: number; tuning?: Tuning }> {
  if (candidates.length === 1) return { best: 0 };
  context.stage('distance covariance');
  const fits = candidates.map((candidate) => whitened(directionsOn(candidate, columns), metric));
  const { curve, linear } = await distanceCovariances(context, landmarks, { columns, fits, factor });
  // The best of p idle columns explains about 2 log p / n of a feature's variance.
  const explained = crossProduct(fits[fits.length - 1], factor).data;
  const idle =
    ((2 * Math.log(context.columns.length)) / context.rows) *
    sum(landmarks.variances.subarray(0, fits[0].rows));
  if (linear)
    context.notice(
      'Some scores form too few groups of rows for their distance covariance, so its linear part chose the sparsity.',
    );
  const best = elbow(
    candidates.map(({ sparsity }) => sparsity),
    curve,
    idle / dot(explained, explained),
  );
  if (best === candidates.length - 1 && candidates[best].sparsity < context.columns.length)
    context.notice(
      `The elbow search ended at its limit of ${counted(candidates[best].sparsity, 'column')}. Set sparsity to try more.`,
    );
  const points = candidates.map((candidate, i) => ({
    value: candidate.sparsity,
    score: curve[i],
    selected: usedColumns(columns, [candidate]).length,
  }));
  return {
    best,
    tuning: {
      parameter: 'sparsity',
      criterion: `the elbow of the ${linear ? 'martingale difference divergence' : 'squared distance covariance'}`,
      chosen: points[best].value,
      points,
    },
  };
}
