import { counted, InputError } from '../../../base/errors.js';
import { diagonal, pickRows } from '../../../math/linalg/dense.js';
import { congruence } from '../../../math/linalg/products.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import { NULL_EIGENVALUE, pencilOf } from '../../../math/solvers/pencil.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import { testedDimension, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { noDirections } from '../shared/loadings.js';
import { largestPenalty } from './elastic-net.js';
import { denseFit, type DenseFit } from './kernels.js';
import type { SparseSdrOptions } from './options.js';
import { choosePenalties } from './tuning.js';

export interface SparseSdrDiagnostics {
  tests: DimensionTest[];
  rho?: number;
  ridge?: number;
  iterations?: number;
  tuning?: Tuning;
}

/** The tests of second moments find a direction in every skewed column, so they are trusted less far. */
function mostTested({ kernel }: SparseSdrOptions): number {
  return kernel === 'sir' ? 10 : 4;
}

function dimensionOf(
  context: FitContext,
  { eigen: { values }, tests }: DenseFit,
  options: SparseSdrOptions,
): number {
  const rank = countAbove(values, NULL_EIGENVALUE * Math.max(values[0], NULL_EIGENVALUE));
  const most = mostTested(options);
  const wanted = testedDimension(context, tests, options.level);
  if (context.dimension !== 'auto' && wanted > rank) {
    throw new InputError(
      'too-many-directions',
      `Asked for ${counted(wanted, 'direction')}, but on these data the kernel ${options.kernel} spans only ${rank}. ` +
        'Ask for fewer, or use another kernel.',
    );
  }
  if (context.dimension !== 'auto' || Math.min(wanted, rank) <= most) return Math.min(wanted, rank);
  context.notice(
    `The tests ask for ${wanted} directions, and the first ${most} were kept. They find too many ` +
      'where columns are far from normal, so consider setting the dimension.',
  );
  return most;
}

export async function fit(
  context: FitContext,
  options: SparseSdrOptions,
): Promise<Estimate<SparseSdrDiagnostics>> {
  const start = await denseFit(context, options);
  const dimension = dimensionOf(context, start, options);
  const tests = start.tests.slice(0, Math.max(dimension, mostTested(options)) + 1);
  if (dimension === 0) return noDirections(context, { tests });

  const pencil = pencilOf(start.eigen, start.whitening);
  const tuned = choosePenalties(pencil, dimension, context.rows, options);
  if (!tuned) {
    refuseOption(
      `The penalty leaves fewer than ${counted(dimension, 'independent direction')}. Set a rho well below ` +
        `${largestPenalty(pencil, dimension).toPrecision(2)}, or ask for fewer directions.`,
    );
  }
  const { directions, value: rho, ridge, iterations, converged } = tuned.best;
  const values = diagonal(congruence(directions, pencil.kernel));
  const order = descendingOrder(values);
  const tuning = tuningOf('rho', options.tune.toUpperCase(), tuned.path, tuned.best);
  return {
    directions: pickRows(directions, order),
    eigenvalues: order.map((k) => values[k]),
    converged,
    diagnostics: { rho, ridge, iterations, tests, ...(options.rho === 'auto' && { tuning }) },
  };
}
