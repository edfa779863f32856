import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { finish, type RegressionDiagnostics } from '../shared/conditional/finish.js';
import {
  correlationsOf,
  leastSquares,
  MAX_DENSE_COLUMNS,
  summedLikelihood,
  type Correlations,
} from '../shared/conditional/likelihood.js';
import type { Criterion, ScreenOptions } from '../shared/conditional/options.js';
import { bestFit, followPath, mostTrusted, usualDepth, type Path } from '../shared/conditional/path.js';
import {
  adaptiveWeights,
  checkTask,
  conditionFit,
  penaltyOn,
  poseProblem,
  type RegressionProblem,
} from '../shared/conditional/problem.js';
import { backfitGeneralized, backfitLinear } from './backfit.js';
import { byFalling, marginalScores, poolOrdering, type Ordering } from './ordering.js';
import { PENALTIES, shortlist } from './shortlist.js';

/** A block and the condition together have this many columns for each row. */
const BLOCK_SHARE = 0.85;
const WEIGHT_POWER = 0.2;
/** Where every pass takes rounds, the pool has at most this many blocks. */
const MAX_SUMMED_BLOCKS = 5;

export interface ScreenDiagnostics extends RegressionDiagnostics {
  passes: number;
  /** All columns in their ranking. The score is the place from the end. */
  importance: { column: string; score: number }[];
}

interface Screen extends Pick<ScreenOptions, 'penalty'> {
  criterion: Criterion;
  blockSize: number;
}

/** Drops the first block's unselected columns until the pool fits in a block, or that block has none. */
async function eliminate(
  problem: RegressionProblem,
  correlations: Correlations,
  screen: Screen,
  ordered: Ordering,
): Promise<{ path: Path; passes: number; converged: boolean }> {
  const { context, response, free } = problem;
  const { blockSize, criterion } = screen;
  const scad = screen.penalty === 'scad';
  // RIC's own terms hold it back as the columns near the rows.
  const most = criterion === 'ric' ? undefined : mostTrusted(problem);
  const grid = { count: PENALTIES, depth: usualDepth(problem), most };
  const start = await conditionFit(problem);
  let [pool, converged] = [problem.candidates, true];
  for (let passes = 1; ; passes++) {
    context.stage(`screening ${counted(pool.length, 'column')}`);
    const queue = pool.length > blockSize ? await ordered(pool) : pool;
    const blocks = range(Math.ceil(queue.length / blockSize)).map((b) =>
      queue.slice(b * blockSize, (b + 1) * blockSize),
    );
    const pilot = scad
      ? undefined
      : response.family === 'gaussian'
        ? backfitLinear(correlations, [free, ...blocks])
        : await backfitGeneralized(problem, start, blocks);
    const weightOf = pilot && adaptiveWeights(pilot.coefficients, WEIGHT_POWER);
    const penalty = { ...penaltyOn(problem, free, pool, weightOf), scad };
    const path = await followPath(problem, start, penalty, grid, criterion);
    converged &&= (pilot?.converged ?? true) && path.fits.every((each) => each.converged);
    const { coefficients } = bestFit(problem, criterion, path.fits);
    const dropped = new Set(blocks.length > 1 ? blocks[0].filter((j) => coefficients[j] === 0) : []);
    if (dropped.size === 0) return { path, passes, converged };
    pool = pool.filter((j) => !dropped.has(j));
  }
}

export async function fit(context: FitContext, options: ScreenOptions): Promise<Estimate<ScreenDiagnostics>> {
  const task = await checkTask(context, options);
  const { response, named } = task;
  const { utility, penalty, tune, refit } = options;
  const gaussian = response.family === 'gaussian';
  const screen = {
    penalty,
    criterion: tune ?? (gaussian ? 'ric' : 'aic'),
    blockSize: Math.max(1, Math.floor(BLOCK_SHARE * context.rows) - named.length),
  };
  const marginal = await marginalScores(context, response, utility);
  const room = Math.min(MAX_DENSE_COLUMNS, gaussian ? Infinity : MAX_SUMMED_BLOCKS * screen.blockSize);
  const columns = await shortlist(task, marginal, screen.criterion, room);
  const correlations = await correlationsOf(context, response, columns);
  const likelihood = gaussian ? leastSquares(correlations) : summedLikelihood(context, response, columns);
  const problem = await poseProblem(task, likelihood, columns);
  const ordered = await poolOrdering(problem, correlations, marginal, utility);
  const { path, passes, converged } = await eliminate(problem, correlations, screen, ordered);

  const { selected, coefficients } = bestFit(problem, screen.criterion, path.fits);
  const others = problem.candidates.filter((j) => coefficients[j] === 0);
  const places = [
    ...problem.condition,
    ...byFalling(selected, (j) => Math.abs(coefficients[j])),
    ...(await ordered(others)),
  ];
  const ranking = [
    ...new Set([...places.map((j) => columns[j]), ...byFalling(context.columns, (j) => marginal[j])]),
  ];
  const importance = ranking.map((j, place) => ({ column: context.names[j], score: ranking.length - place }));
  // A ranking gains from keeping too many columns, and a model does not.
  const fits = path.fits.filter((each) => each.selected.length <= mostTrusted(problem));
  const trusted: Path = { ...path, fits, cut: fits.at(-1) === path.fits.at(-1) ? path.cut : 'size' };
  const estimate = await finish(problem, trusted, tune ?? 'ebic', refit);
  return {
    ...estimate,
    converged: converged && estimate.converged,
    diagnostics: { ...estimate.diagnostics, passes, importance },
  };
}
