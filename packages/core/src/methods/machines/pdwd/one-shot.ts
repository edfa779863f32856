import { counted, InputError, listNames } from '../../../base/errors.js';
import { scaleOf } from '../../../data/response.js';
import { rowRange, toRows, unpackTriangle } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import type { LadleOptions, SolverOptions } from '../shared/options.js';
import { featureCount } from '../shared/problem.js';
import type { OwnMachine } from './own-fit.js';
import type { Reducer } from './reduction.js';
import { oneShotCensus, oneShotMatrix, oneShotTally, shortSites } from './statistics.js';

/** Of the largest eigenvalue. Smaller ones are the rounding of the sum. */
const NEGLIGIBLE = 1e-9;
/** One site in this many must find a direction. Each tests at the level over this, which keeps the level for them all. */
const QUORUM = 2;

/** Makes sure that neither the merged matrix nor a column of it will be a single site's. */
async function checkContributors(context: FitContext, { slicing }: OwnMachine): Promise<void> {
  const { federation, columns, names, minGroupRows } = context;
  const [able, ...varying] = await federation.sum(oneShotCensus, { columns, slicing });
  const groups = `two groups of at least ${counted(minGroupRows, 'row')}`;
  if (able < 2) {
    throw new InputError(
      federation.sites < 2 ? 'bad-option' : 'constant-response',
      `combine=one-shot needs two sites at which the response forms ${groups}, and there ` +
        `${able === 0 ? 'is none' : 'is only one, whose own fit the sum would be'}. Set combine=pooled.`,
    );
  }
  const varyingAt = (sites: number): string[] =>
    columns.filter((_, j) => varying[j] === sites).map((j) => names[j]);
  if (varyingAt(1).length > 0) {
    throw new InputError(
      'bad-data',
      `With combine=one-shot, the sums for these columns would be one site's own, as they vary at no other that can fit: ` +
        `${listNames(varyingAt(1))}. Exclude them, or set combine=pooled.`,
    );
  }
  if (varyingAt(0).length > 0) {
    context.notice(
      `These columns vary within no site that can fit, so combine=one-shot cannot see their effect: ${listNames(varyingAt(0))}.`,
    );
  }
  if (able < federation.sites) {
    context.notice(
      `At ${counted(federation.sites - able, 'site')} the response does not form ${groups}, so those rows add nothing to the directions.` +
        (able === 2 ? " Each of the other two can subtract its own part and learn the other's." : ''),
    );
  }
}

/**
 * The machine at each site alone, merged as the mean of the sites' sums of β β′, weighted by their rows. Replicates of
 * that matrix would show more of each site, so K is the largest that the own ladles of half the sites reach.
 */
export async function oneShotReducer(
  context: FitContext,
  machine: OwnMachine,
  { solver, maxIterations, resampling, replicates, level = 0.05 }: SolverOptions & LadleOptions,
): Promise<Reducer> {
  if (solver === 'newton' || resampling === 'groups')
    refuseOption(
      `${solver === 'newton' ? 'solver=newton' : 'resampling=groups'} needs combine=pooled. Leave one of them out.`,
    );
  const { federation, rows: total, dimension, seed } = context;
  context.stage("sites' own fits");
  await checkContributors(context, machine);

  return async (inputs, spare = 0) => {
    const width = featureCount(inputs);
    const [short] = await federation.sum(shortSites, { inputs: width });
    if (short > 0) {
      throw new InputError(
        'too-few-rows',
        `With combine=one-shot each site fits ${counted(width, 'column')} alone, which takes ${width + 2} rows, and ` +
          `${counted(short, 'site has', 'sites have')} fewer. Set combine=pooled, or use narrower blocks or fewer columns.`,
      );
    }
    const params = {
      columns: inputs.columns,
      total,
      map: inputs.map && toRows(inputs.map),
      machine,
      response: machine.loss === 'expectile' ? scaleOf(context.response) : undefined,
      solver,
      maxIterations,
      ladle: dimension === 'auto' ? { seed, replicates, spare, level: level / QUORUM } : undefined,
    };
    const [packed, [fitted, unconverged, ...votes]] = await Promise.all([
      federation.sum(oneShotMatrix, params),
      federation.sum(oneShotTally, params),
    ]);
    const { values, vectors } = symmetricEigen(unpackTriangle(packed, width));
    const rank = countAbove(values, NEGLIGIBLE * values[0]);
    const wanted =
      dimension === 'auto' ? votes.filter((sites) => QUORUM * sites >= fitted).length : dimension;
    return {
      directions: rowRange(vectors, 0, Math.min(wanted, rank)),
      eigenvalues: values.subarray(0, rank),
      converged: unconverged === 0,
      diagnostics: dimension === 'auto' ? { votes: votes.filter((sites) => sites > 0) } : {},
    };
  };
}
