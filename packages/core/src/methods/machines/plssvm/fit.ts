import { InputError, listNames } from '../../../base/errors.js';
import { at, diagonal, scaleRows, tabulate, transpose, type Dense } from '../../../math/linalg/dense.js';
import { leading, RANK_TOLERANCE, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { clamp } from '../../../math/linalg/vector.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import { pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import { requireTall } from '../../../toolkit/whitening.js';
import { askedOrLadle } from '../shared/dimension.js';
import {
  checkTasks,
  machineEigen,
  unitScores,
  withKernel,
  type MachineDiagnostics,
} from '../shared/fit-machine.js';
import { covarianceOf, labelCovariances, labelsOf, type Sums } from './closed-form.js';
import { plssvmLadle } from './dimension.js';
import type { PlssvmOptions } from './options.js';
import type { PlssvmState } from './state.js';
import { emptyState, roundingOf, sumRows, sumsOf, updated } from './update.js';

/** By default a slice holds this many smallest groups, so that a batch can be smaller than the first fit. */
const GROUPS_PER_SLICE = 4;

export interface PlssvmDiagnostics extends MachineDiagnostics {
  sliceCounts: number[];
}

function firstSlicing(
  context: FitContext,
  { slices, cuts, update, kernel }: PlssvmOptions,
): Promise<PooledSlicing> {
  const { rows, minGroupRows, dimension } = context;
  if (update === 'remove')
    refuseOption('update=remove needs a model to remove the rows from. Give it as resume.');
  // The slices come before the covariance's stage.
  if (kernel === 'linear') requireTall({ ...context, stage: (): void => undefined });
  const fewest = Math.max(4, dimension === 'auto' ? 0 : dimension + 1);
  const usual = clamp(Math.max(fewest, Math.floor(rows / (GROUPS_PER_SLICE * minGroupRows))), 2, 20);
  return pooledSlices(context, { slices: slices ?? usual, cuts });
}

function scaleColumns(a: Dense, factors: Float64Array): Dense {
  return transpose(scaleRows(transpose(a), factors));
}

/**
 * The eigenvectors depend on the columns' scales, so the columns are standardised afresh: `factors` does that, and
 * `whitening` applies after it. An updated fit is then the one that the same rows and cuts give at once.
 */
function whitened(
  context: FitContext,
  covariance: Dense,
  rounding: number,
): { factors: Float64Array; whitening: Dense } {
  const { columns, names, redundantLevels, dimension } = context;
  const factors = diagonal(covariance).map((variance) => (variance > rounding ? 1 / Math.sqrt(variance) : 0));
  const constant = columns.filter((j) => factors[j] === 0).map((j) => names[j]);
  if (constant.length === columns.length)
    throw new InputError('bad-data', 'No column would vary over the rows that remain. Remove fewer rows.');
  if (constant.length > 0)
    context.notice(`These columns no longer vary, and get no loading: ${listNames(constant)}.`);
  const all = symmetricEigen(
    tabulate(columns.length, columns.length, (i, j) => at(covariance, i, j) * factors[i] * factors[j]),
  );
  const floor = Math.min(0.5, rounding * Math.max(...factors) ** 2 * all.values[0]);
  const rank = countAbove(all.values, floor);
  if (rank < columns.length - redundantLevels - constant.length)
    context.notice(
      'Some columns are collinear. The scores are not affected; of the loadings that give them, the smallest are reported.',
    );
  checkRank(dimension, rank);
  return { factors, whitening: whitener(leading(all, rank)) };
}

async function estimate(
  context: FitContext,
  options: PlssvmOptions,
  { sums, rounding, slicing }: { sums: Sums; rounding: number; slicing?: PooledSlicing },
): Promise<Estimate<PlssvmDiagnostics>> {
  const { counts } = sums;
  const labels = labelsOf(counts, context.response?.type === 'classes');
  checkTasks(context, counts.filter((count) => count > 0).length - 1);
  const { factors, whitening } = whitened(context, covarianceOf(sums), rounding);
  const toWhite = scaleColumns(whitening, factors);
  const slopes = crossProduct(labelCovariances(sums, labels), toWhite);
  const { dimension, ...choice } = await askedOrLadle(context, () =>
    plssvmLadle(context, { counts, labels, slopes, whitening: toWhite, slicing }, options),
  );
  const eigen = machineEigen(slopes, whitening, dimension);
  const shrinkage = options.cost / (1 + options.cost);
  return {
    directions: scaleColumns(unitScores(eigen, whitening).directions, factors),
    eigenvalues: eigen.values.map((value) => value * shrinkage ** 2),
    converged: true,
    diagnostics: { sliceCounts: counts, ...choice },
  };
}

export async function fit(context: FitContext, options: PlssvmOptions): Promise<Estimate<PlssvmDiagnostics>> {
  const { earlier, columns } = context;
  const slicing = earlier ? undefined : await firstSlicing(context, options);
  return withKernel(context, options, async (inner) => {
    context.stage('covariance');
    // The products of a batch's kernel features could determine its rows, so a kernel fit keeps no state to update.
    if (slicing && options.kernel !== 'linear') {
      const sums = { counts: slicing.counts, ...(await sumRows(inner, slicing.shared)) };
      return estimate(inner, options, { sums, rounding: RANK_TOLERANCE, slicing });
    }
    const before = slicing ? emptyState(slicing.shared, columns.length) : (earlier?.sums as PlssvmState);
    const state = await updated(context, before, options.update === 'remove');
    const found = await estimate(context, options, {
      sums: sumsOf(state),
      rounding: roundingOf(state),
      slicing,
    });
    return { ...found, sums: state };
  });
}
