import { counted, InputError, listNames } from '../../../base/errors.js';
import {
  at,
  diagonal,
  rowRange,
  scaleRows,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { leading, RANK_TOLERANCE, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { clamp } from '../../../math/linalg/vector.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import { checkTasks, machineEigen, unitScores } from '../shared/fit-machine.js';
import { withKernel } from '../shared/kernel-form.js';
import { covarianceOf, labelCovariances, labelsOf, type Sums } from './closed-form.js';
import { plssvmLadle } from './dimension.js';
import type { PlssvmOptions } from './options.js';
import type { PlssvmState } from './state.js';
import { emptyState, roundingOf, sumRows, sumsOf, updated } from './update.js';

/** By default a slice holds this many smallest groups, so that a batch can be smaller than the first fit. */
const GROUPS_PER_SLICE = 4;

function firstSlicing(
  context: FitContext,
  { slices, cuts, update, kernel }: PlssvmOptions,
): Promise<PooledSlicing> {
  const { rows, columns, redundantLevels, minGroupRows, dimension } = context;
  if (update === 'remove')
    throw new InputError(
      'bad-option',
      'update=remove needs a model to remove the rows from. Give it as resume.',
    );
  if (kernel === 'linear' && columns.length - redundantLevels >= rows - 1) {
    throw new InputError(
      'too-few-rows',
      `This method needs more rows than columns, but ${counted(rows, 'row')} meet ` +
        `${counted(columns.length, 'column')}. Use fedssir, which selects columns.`,
    );
  }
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
  const rank = all.values.filter((value) => value > floor).length;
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
): Promise<Estimate> {
  const { counts } = sums;
  const labels = labelsOf(counts, context.response?.type === 'classes');
  checkTasks(context, counts.filter((count) => count > 0).length - 1);
  const { factors, whitening } = whitened(context, covarianceOf(sums), rounding);
  const toWhite = scaleColumns(whitening, factors);
  const slopes = crossProduct(labelCovariances(sums, labels), toWhite);
  const { dimension, scores } =
    context.dimension === 'auto'
      ? await plssvmLadle(context, { counts, labels, slopes, whitening: toWhite, slicing }, options)
      : { dimension: context.dimension, scores: undefined };
  const { values, vectors } = machineEigen(slopes, whitening, dimension);
  const shrinkage = options.cost / (1 + options.cost);
  return {
    directions: scaleColumns(unitScores(rowRange(vectors, 0, dimension), whitening), factors),
    eigenvalues: values.map((value) => value * shrinkage ** 2),
    converged: true,
    diagnostics: { sliceCounts: counts, ...(scores && { ladle: scores }) },
  };
}

export async function fit(context: FitContext, options: PlssvmOptions): Promise<Estimate> {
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
