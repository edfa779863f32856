import { spreadOver } from '../../../math/linalg/columns.js';
import { dense } from '../../../math/linalg/dense.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { chooseDimension, type Choice } from '../shared/dimension.js';
import { checkSharedOptions, startJob, type Job } from '../shared/job.js';
import { reduce, type Reduction } from '../shared/reduce.js';
import {
  bestFirst,
  importanceOf,
  isWide,
  pilotFit,
  rankColumns,
  screen,
  screenedDimension,
  screenSize,
} from '../shared/screening.js';
import type { SparseSettings } from '../shared/sparse.js';
import type { FourierOptions } from './options.js';
import { reduceInTurn } from './sequential.js';

type Form = Exclude<FourierOptions['wide'], 'auto'>;
type Found = Reduction & { columns: number[] };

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

function withChoice(found: Found, { diagnostics }: Pick<Choice, 'diagnostics'>): Found {
  return { ...found, diagnostics: { ...diagnostics, ...found.diagnostics } };
}

async function fitWhole(job: Job, options: FourierOptions, sparse?: SparseSettings): Promise<Found> {
  const pilot = await pilotFit(job, job.columns, options.whiten ?? !isWide(job), options);
  const choice =
    job.dimension === 'auto'
      ? await chooseDimension(job, pilot, options)
      : { dimension: job.dimension, diagnostics: {} };
  return withChoice(
    { ...reduce(job, pilot.eigen, pilot.inputs, choice.dimension, sparse), columns: job.columns },
    choice,
  );
}

async function fitRanked(
  job: Job,
  options: FourierOptions,
  form: Form,
  sparse?: SparseSettings,
): Promise<Found> {
  const { utility, sparsity } = options;
  const ranking = await rankColumns(job, utility);
  const size = sparsity ?? Math.min(screenSize(job), job.columns.length);
  const whiten = options.whiten ?? size <= screenSize(job);
  const { dimension, diagnostics } = await screenedDimension(job, ranking, options, size);
  const common = { diagnostics: { ...diagnostics, importance: importanceOf(job, ranking) } };
  if (dimension === 0)
    return { directions: dense(0, 0), columns: [], eigenvalues: [], converged: true, ...common };
  if (form === 'sequential') {
    const steps = { dimension, recipe: options, whiten, sparse };
    return withChoice(await reduceInTurn(job, bestFirst(ranking.scores), steps), common);
  }
  const columns = await screen(job, ranking, size, utility === 'dcor');
  const { eigen, inputs } = await pilotFit(job, columns, whiten, options);
  return withChoice({ ...reduce(job, eigen, inputs, dimension, sparse), columns }, common);
}

export async function fit(context: FitContext, options: FourierOptions): Promise<Estimate> {
  const form = formOf(context, options);
  checkOptions(context, options, form);
  const job = await startJob(context);
  const fallback = isWide(job) || options.rho !== 'auto' ? 'cise' : 'none';
  const penalty = options.penalty === 'auto' ? fallback : options.penalty;
  const sparse = penalty === 'none' ? undefined : { ...options, penalty };
  const { columns, ...found } = await (form === 'none'
    ? fitWhole(job, options, sparse)
    : fitRanked(job, options, form, sparse));
  return { ...found, directions: spreadOver(found.directions, columns, job.columns.length) };
}
