import { counted, InputError } from '../../../../base/errors.js';
import { rankFactor } from '../../../../math/linalg/cholesky.js';
import { pickColumns, usedColumns } from '../../../../math/linalg/columns.js';
import { dense, toRows, type Dense } from '../../../../math/linalg/dense.js';
import { RANK_TOLERANCE, whitener } from '../../../../math/linalg/eigen.js';
import { gram } from '../../../../math/linalg/products.js';
import { sum } from '../../../../math/linalg/vector.js';
import { directionVariances } from '../../../../statistics/pseudo-responses.js';
import { checkRank } from '../../../../toolkit/covariance.js';
import { drawFolds } from '../../../../toolkit/folds.js';
import type { Estimate, FitContext } from '../../../../toolkit/method.js';
import { refuseOption } from '../../../../toolkit/options.js';
import { checkDimension, pooledSlices, type PooledSlicing } from '../../../../toolkit/slicing.js';
import { tuningOf, type Tuning } from '../../../../toolkit/tune.js';
import type { Design } from './design.js';
import { chooseDimension } from './dimension.js';
import { lassoDirections, type Direction, type PenaltyRule } from './directions.js';
import { kernelOf } from './kernel.js';
import { DEFAULT_FOLDS, type LassoSirOptions } from './options.js';
import { largestPenalty } from './path.js';

export interface LassoSirDiagnostics {
  sliceCounts: number[];
  /** One for each direction. */
  penalties: number[];
  folds?: number;
  /** Of the first direction. */
  tuning?: Tuning;
  /** What was clustered to choose K. */
  adjustedEigenvalues?: number[];
}

function checkOptions(context: FitContext, { rho, tune, folds, selectorTune }: LassoSirOptions): void {
  if (rho !== 'auto' && tune !== 'cv')
    refuseOption('The option "tune" chooses rho, but rho is given. Leave one out.');
  if (selectorTune === 'cv' && context.dimension !== 'auto')
    refuseOption(
      'The option "selectorTune" helps to choose the dimension, but that is given. Leave one out.',
    );
  if (folds !== DEFAULT_FOLDS && selectorTune !== 'cv' && (rho !== 'auto' || tune !== 'cv'))
    refuseOption('The option "folds" needs cross-validation. Leave it out, or set rho=auto and tune=cv.');
  if (rho === 0 && context.columns.length - context.redundantLevels >= context.rows)
    refuseOption('With rho=0 the fit needs more rows than columns. Raise rho, or set rho=auto.');
}

/** The slices, once the options and the dimension are known to suit them. */
export async function checkedSlices(context: FitContext, options: LassoSirOptions): Promise<PooledSlicing> {
  checkOptions(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  checkRank(context.dimension, context.columns.length);
  return slicing;
}

function checkKernel(wanted: number, available: number): void {
  if (available === 0)
    throw new InputError(
      'bad-data',
      'The slice means differ too little to give a direction. Try kernel=slice-means, other slices, or the method save.',
    );
  if (wanted > available)
    throw new InputError(
      'too-many-directions',
      `Asked for ${wanted} directions, but the kernel has only ${counted(available, 'positive eigenvalue')}. Ask for fewer.`,
    );
}

/** K by columns, each with a score of variance 1. */
async function unitDirections(context: FitContext, found: readonly Direction[]): Promise<Dense> {
  const loadings = dense(found.length, context.columns.length);
  found.forEach(({ fit: { support, values } }, k) => {
    const size = sum(values.map(Math.abs));
    support.forEach((j, i) => (loadings.data[k * loadings.cols + j] = values[i] / size));
  });
  if (rankFactor(gram(loadings), RANK_TOLERANCE).rows < found.length)
    context.notice('The directions are linearly dependent. Ask for fewer, or lower rho.');
  const columns = usedColumns(loadings);
  const variances = await context.federation.sum(directionVariances, {
    columns,
    total: context.rows,
    directions: toRows(pickColumns(loadings, columns)),
  });
  return whitener({ values: variances, vectors: loadings });
}

function penaltyTuning({ penalty, path }: Direction, rule: PenaltyRule): Tuning | undefined {
  if (typeof rule === 'number') return undefined;
  const criterion = Array.isArray(rule) ? 'cross-validated error' : rule.toUpperCase();
  const scored = path.filter(({ score }) => Number.isFinite(score));
  return tuningOf('rho', `${criterion} of the first direction`, scored, { value: penalty });
}

/** Lasso-SIR on a design with one regressor for each feature. K is chosen on `judge`. */
export async function lassoSirEstimate(
  context: FitContext,
  options: LassoSirOptions,
  slicing: PooledSlicing,
  design: Design,
  judge: Design = design,
): Promise<Estimate<LassoSirDiagnostics>> {
  context.stage('slice means');
  const kernel = await kernelOf(context, design, slicing, options.kernel);
  const available = kernel.responses.length;
  checkKernel(context.dimension === 'auto' ? 1 : context.dimension, available);

  // A fit deals its rows once at most, since two deals together would set smaller groups apart.
  let dealt: PenaltyRule | undefined;
  const validation = async (columns: number[], directions: number): Promise<PenaltyRule> => {
    // With a fold's plain sums, K pseudo-responses let K slices be eliminated.
    const slicesPerSum = slicing.counts.length - directions;
    const needs = { most: options.folds, columns, slicing: slicing.shared, slicesPerSum };
    dealt ??= await drawFolds(context, needs);
    if (dealt) return dealt;
    context.notice(
      `Even two folds would set fewer than ${counted(context.minGroupRows, 'row')} apart, so BIC took the place of cross-validation.`,
    );
    return (dealt = 'bic');
  };

  context.stage('dimension');
  const { dimension, ...evidence } =
    context.dimension === 'auto'
      ? await chooseDimension(
          context,
          judge,
          slicing,
          judge === design ? kernel : await kernelOf(context, judge, slicing, options.kernel),
          options.selectorTune === 'cv'
            ? await validation([...new Set([...design.columns, ...judge.columns])], slicing.maxDimension)
            : 'bic',
        )
      : { dimension: context.dimension };
  if (dimension > available)
    context.notice(`The selector chose ${dimension} directions, but the kernel gives only ${available}.`);
  const responses = kernel.responses.slice(0, dimension);

  context.stage('lasso');
  const { rho, tune } = options;
  const rule =
    rho !== 'auto' ? rho : tune === 'cv' ? await validation(design.columns, responses.length) : tune;
  const found = await lassoDirections(context, design, slicing, responses, rule);
  if (found.some(({ fit }) => fit.support.length === 0)) {
    const limits = responses.map(({ target }) => largestPenalty({ target, weights: design.scales }));
    refuseOption(
      `With rho=${rho} a direction keeps no column. Set rho below ${Math.min(...limits).toPrecision(3)}, or to auto.`,
    );
  }
  return {
    directions: await unitDirections(context, found),
    eigenvalues: kernel.responses.map(({ eigenvalue }) => eigenvalue),
    converged: found.every(({ fit }) => fit.converged),
    diagnostics: {
      sliceCounts: slicing.counts,
      penalties: found.map(({ penalty }) => penalty),
      folds: Array.isArray(rule) ? rule.length : undefined,
      tuning: penaltyTuning(found[0], rule),
      ...evidence,
    },
  };
}
