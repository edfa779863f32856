import { rowRange } from '../../../math/linalg/dense.js';
import type { Eigen } from '../../../math/linalg/eigen.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate } from '../../../toolkit/method.js';
import { REPORTED_EIGENVALUES } from './directions.js';
import { independentScores, type Inputs } from './inputs.js';
import type { Job } from './job.js';
import { sparseFit, type SparseSettings } from './sparse.js';

/** Its directions are over the inputs. */
export type Reduction = Pick<Estimate, 'directions' | 'eigenvalues' | 'converged' | 'diagnostics'>;

/** The leading directions, made sparse if there is a penalty. */
export function reduce(
  { rows }: Job,
  eigen: Eigen,
  inputs: Inputs,
  dimension: number,
  sparse?: SparseSettings,
): Reduction {
  if (sparse && dimension > 0) {
    const { directions, values, converged, ...diagnostics } = sparseFit(
      eigen,
      inputs,
      { dimension, rows },
      sparse,
    );
    return { directions, eigenvalues: values, converged, diagnostics };
  }
  checkRank(dimension, eigen.values.length);
  const leading = rowRange(eigen.vectors, 0, dimension);
  return {
    directions: dimension > 0 ? independentScores(leading, inputs) : leading,
    eigenvalues: eigen.values.subarray(0, Math.max(dimension, REPORTED_EIGENVALUES)),
    converged: true,
    diagnostics: {},
  };
}
