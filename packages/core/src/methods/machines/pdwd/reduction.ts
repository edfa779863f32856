import { counted, InputError } from '../../../base/errors.js';
import {
  diagonal,
  rowRange,
  scaleRows,
  stack,
  tabulate,
  toRows,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { concat } from '../../../math/linalg/vector.js';
import { scoreCovariance } from '../../../statistics/score-covariance.js';
import { covariance } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { machineLadle } from '../shared/dimension.js';
import { checkSpan, type Machine, type MachineDiagnostics } from '../shared/fit-machine.js';
import type { LadleOptions, SolverOptions } from '../shared/options.js';
import { featureCount, slopesOf, type Features } from '../shared/problem.js';
import { solveTasks } from '../shared/solve.js';
import { inputWhitener } from './own-fit.js';

export interface PdwdDiagnostics extends MachineDiagnostics {
  /** With combine=pooled. */
  iterations?: number;
  sliceCounts?: number[];
  /** With combine=one-shot: how many sites found more than 0 directions, more than 1, and so on. */
  votes?: number[];
  blocks?: { first: string; last: string; dimension: number }[];
}

interface Reduction extends Estimate<PdwdDiagnostics> {
  /** Orthonormal rows over the inputs: as many as were asked for, or as the slopes span if that is fewer. */
  directions: Dense;
  /** Of the directions' scores, where the sums give them. */
  variances?: Float64Array;
  /** The p-value of the test for any direction, if the pooled rows were tested. */
  tail?: number;
}

/**
 * A machine as a function of its inputs, which need not be white. The ladle is shown `spare` further features that do
 * not matter. Calls in one `Promise.all` share rounds.
 */
export type Reducer = (inputs: Features, spare?: number) => Promise<Reduction>;

async function inputCovariance(context: FitContext, { columns, map }: Features): Promise<Dense> {
  if (!map) return (await covariance(context, columns)).matrix;
  const params = { columns, total: context.rows, map: toRows(map) };
  return unpackTriangle(await context.federation.sum(scoreCovariance, params), map.rows);
}

/** The machine on the rows of all sites together. */
export function pooledReducer(
  outer: FitContext,
  machine: Machine,
  options: SolverOptions & LadleOptions,
): Reducer {
  // Many blocks would otherwise repeat one notice.
  const told = new Set<string>();
  const notice = (message: string): void => {
    if (!told.has(message)) outer.notice(message);
    told.add(message);
  };
  const context = { ...outer, notice };
  return async (inputs, spare = 0) => {
    const { columns } = inputs;
    if (featureCount(inputs) >= context.rows - 1) {
      throw new InputError(
        'too-few-rows',
        `Each block, and the blocks' directions together, must be narrower than the ${counted(context.rows, 'row')}, ` +
          `but one of these fits has ${counted(featureCount(inputs), 'column')}. Change "blocks", or use fewer columns.`,
      );
    }
    const spread = await inputCovariance(context, inputs);
    const whitening = inputWhitener(spread);
    const map = inputs.map ? multiply(whitening, inputs.map) : whitening;
    const solution = await solveTasks(context, { ...machine, features: { columns, map } }, options);

    // Columns stand in for the spare features, so that a bootstrap of groups moves them too.
    const standIns = tabulate(spare, columns.length, (i, j) => Number(j === i % columns.length));
    const widened = { ...machine, features: { columns, map: stack(map, standIns) } };
    const points = solution.points.map((point) => concat([point, new Float64Array(spare)]));
    const tested =
      context.dimension === 'auto'
        ? await machineLadle(context, widened, { ...solution, points, slopes: slopesOf({ points }) }, options)
        : undefined;
    const dimension = tested?.dimension ?? Number(context.dimension);
    const { values, vectors } = slopeEigen(multiply(solution.slopes, whitening));
    const directions = rowRange(vectors, 0, Math.min(dimension, vectors.rows));
    return {
      directions,
      eigenvalues: values,
      variances: diagonal(congruence(directions, spread)),
      tail: tested?.tail,
      converged: solution.converged,
      diagnostics: { iterations: solution.iterations, ...(tested && { ladle: tested.scores }) },
    };
  };
}

/** The estimate from a reduction of all columns, or of `map` times them. */
export function reductionEstimate(
  { dimension }: FitContext,
  { directions, variances, eigenvalues, converged, diagnostics }: Reduction,
  map?: Dense,
): Estimate<PdwdDiagnostics> {
  checkSpan(dimension, directions.rows);
  const factors = variances?.map((variance) => 1 / Math.sqrt(variance));
  const scaled = factors ? scaleRows(directions, factors) : directions;
  return { eigenvalues, converged, diagnostics, directions: map ? multiply(scaled, map) : scaled };
}
