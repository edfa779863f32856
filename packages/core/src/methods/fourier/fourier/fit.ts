import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { chooseDimension, type Choice } from '../shared/dimension.js';
import { checkSharedOptions, startJob } from '../shared/job.js';
import { emptyReduction, estimateOf, type FourierDiagnostics } from '../shared/reduce.js';
import {
  bestFirst,
  isWide,
  pilotFit,
  rankColumns,
  screen,
  screenedDimension,
  screenSize,
} from '../shared/screening.js';
import type { FourierOptions } from './options.js';
import { reduceInTurn } from './sequential.js';
import { reduce } from './sparse.js';

type Form = Exclude<FourierOptions['wide'], 'auto'>;

function formOf(context: FitContext, { wide, sparsity, utility }: FourierOptions): Form {
  if (wide !== 'auto') return wide;
  return isWide(context) || sparsity !== undefined || utility === 'dcor' ? 'screen' : 'none';
}

function checkOptions(context: FitContext, options: FourierOptions, form: Form): void {
  const { estimator, fraction, penalty, rho, utility } = options;
  checkSharedOptions(context, options, form === 'screen');
  if (fraction !== undefined && estimator !== 'euler')
    refuseOption('The option "fraction" needs estimator=euler.');
  if (rho !== 'auto' && penalty === 'none')
    refuseOption('With penalty=none there is no "rho". Leave one out.');
  if (utility === 'dcor' && form === 'none')
    refuseOption('With wide=none no column is ranked. Leave "utility" out.');
  if (utility === 'dcor' && context.responses.length > 1)
    refuseOption('The utility dcor takes one response. Set utility=regression.');
}

export async function fit(
  context: FitContext,
  options: FourierOptions,
): Promise<Estimate<FourierDiagnostics>> {
  const form = formOf(context, options);
  checkOptions(context, options, form);
  const job = await startJob(context);
  const fallback = isWide(job) || options.rho !== 'auto' ? 'cise' : 'none';
  const penalty = options.penalty === 'auto' ? fallback : options.penalty;
  const sparse = penalty === 'none' ? undefined : { ...options, penalty };
  if (form === 'none') {
    const pilot = await pilotFit(job, job.columns, options.whiten ?? !isWide(job), options);
    const { dimension, evidence }: Choice =
      job.dimension === 'auto' ? await chooseDimension(job, pilot, options) : { dimension: job.dimension };
    return estimateOf(job, reduce(job, pilot.eigen, pilot.inputs, dimension, sparse), evidence);
  }

  const ranking = await rankColumns(job, options.utility);
  const size = options.sparsity ?? Math.min(screenSize(job), job.columns.length);
  const whiten = options.whiten ?? size <= screenSize(job);
  const { dimension, evidence } = await screenedDimension(job, ranking, options, size);
  if (dimension === 0) return estimateOf(job, emptyReduction(), evidence, ranking.scores);
  if (form === 'sequential') {
    const steps = { dimension, recipe: options, whiten, sparse };
    const found = await reduceInTurn(job, bestFirst(ranking.scores), steps);
    return estimateOf(job, found, evidence, ranking.scores);
  }
  const columns = await screen(job, ranking, size, options.utility === 'dcor');
  const { eigen, inputs } = await pilotFit(job, columns, whiten, options);
  return estimateOf(job, reduce(job, eigen, inputs, dimension, sparse), evidence, ranking.scores);
}
