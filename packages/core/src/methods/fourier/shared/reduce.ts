import { counted } from '../../../base/errors.js';
import { spreadOver } from '../../../math/linalg/columns.js';
import { dense, rowRange, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { multiply } from '../../../math/linalg/products.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { Tuning } from '../../../toolkit/tune.js';
import type { Evidence } from './dimension.js';
import { independentScores, inSpan, type Inputs } from './inputs.js';
import type { Job } from './job.js';

/** The eigenvalues that a dense fit reports, if it has no more directions. */
const REPORTED_EIGENVALUES = 10;
const MAX_IMPORTANCES = 50;

interface PenaltyDiagnostics {
  rho?: number;
  iterations?: number;
  tuning?: Tuning;
}

export interface FourierDiagnostics extends PenaltyDiagnostics, Evidence {
  /** Of the best columns, if they were ranked. */
  importance?: { column: string; score: number }[];
}

/** Its directions are over the inputs, and each score has variance 1. */
export type Reduction = Estimate<PenaltyDiagnostics> & { columns: number[] };

/** Of a penalised fit. */
export interface Solution {
  /** A direction a row. */
  loadings: Dense;
  iterations: number;
  converged: boolean;
}

export function refusePenalty(dimension: number): never {
  refuseOption(
    `The penalty leaves fewer than ${counted(dimension, 'independent direction')}. Set a smaller rho, or ask for fewer directions.`,
  );
}

export function emptyReduction(): Reduction {
  return { columns: [], directions: dense(0, 0), eigenvalues: [], converged: true, diagnostics: {} };
}

/** Every eigenvector, as a combination of the rows of `basis` if there is one. The values are shares of the largest. */
export function principalAxes(matrix: Dense, basis?: Dense): Eigen {
  const { values, vectors } = symmetricEigen(matrix);
  return {
    values: values.map((value) => (values[0] > 0 ? Math.max(0, value) / values[0] : 0)),
    vectors: basis ? multiply(vectors, basis) : vectors,
  };
}

/** The axes of M as loadings on the inputs. */
export function denseDirections(kernel: Dense, inputs: Inputs): Eigen {
  return principalAxes(inSpan(kernel, inputs), inputs.whitened?.whitening);
}

/** The leading directions. */
export function denseReduction(eigen: Eigen, inputs: Inputs, dimension: number): Reduction {
  checkRank(dimension, eigen.values.length);
  const leading = rowRange(eigen.vectors, 0, dimension);
  return {
    columns: inputs.columns,
    directions: dimension > 0 ? independentScores(leading, inputs) : leading,
    eigenvalues: eigen.values.subarray(0, Math.max(dimension, REPORTED_EIGENVALUES)),
    converged: true,
    diagnostics: {},
  };
}

/** Over all columns. `scores` are those that ranked them. */
export function estimateOf(
  job: Job,
  { columns, ...found }: Reduction,
  evidence?: Evidence,
  scores?: number[],
): Estimate<FourierDiagnostics> {
  const importance =
    scores &&
    descendingOrder(scores)
      .slice(0, MAX_IMPORTANCES)
      .map((j) => ({ column: job.names[j], score: scores[j] }));
  return {
    ...found,
    directions: spreadOver(found.directions, columns, job.columns.length),
    diagnostics: { ...evidence, importance, ...found.diagnostics },
  };
}
