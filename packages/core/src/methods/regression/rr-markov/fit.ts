import { counted, InputError, listNames } from '../../../base/errors.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { at, dense, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { leastScore, tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { conditionColumns } from '../shared/condition.js';
import { GUARD, type MarkovProblem } from './ascent.js';
import { takeCensus } from './census.js';
import { moveCount, safeColumns } from './columns.js';
import { designOf, type Design } from './design.js';
import { factorize, standardErrors, transitionsOf } from './estimates.js';
import {
  evaluator,
  interceptsOnly,
  onDesign,
  pooledProducts,
  sumLikelihood,
  termProducts,
} from './likelihood.js';
import type { RrMarkovOptions } from './options.js';
import { fitRanks, type RankFit } from './ranks.js';

export interface RrMarkovDiagnostics {
  iterations: number;
  separated: boolean;
  logLikelihood: number;
  parameters: number;
  /** Each rank that was fitted. */
  ranks: { rank: number; logLikelihood: number; parameters: number; converged: boolean }[];
  tuning?: Tuning;
}

function checkDesign(context: FitContext, design: Design, moves: number): void {
  const { dimension, names, redundantLevels } = context;
  const { basis, free, aliased, columns, intercept } = design;
  const reduced = basis.rows - free;
  if (reduced === 0)
    throw new InputError(
      'bad-data',
      'No usable column is left to reduce: in the rows that are modelled, each is constant or follows from those in condition.',
    );
  if (dimension !== 'auto' && dimension > Math.min(moves, reduced))
    throw new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions, but ${counted(moves, 'transition')} besides the baselines and ` +
        `${counted(reduced, 'independent column')} to reduce give at most ${Math.min(moves, reduced)}. Ask for fewer.`,
    );
  if (aliased.length > 0)
    context.notice(
      `The coefficients of ${listNames(aliased.map((j) => names[j]))} are fixed at zero, as the other free terms ` +
        "determine them. A category's other levels are compared with that one.",
    );
  if (basis.rows - Number(intercept) < columns.length - Math.max(redundantLevels, aliased.length))
    context.notice(
      'Some columns are collinear. The chances are not affected, but other loadings would give them too.',
    );
}

function reportEndings(context: FitContext, chosen: RankFit, fits: readonly RankFit[]): void {
  if (chosen.ending === 'separated')
    context.notice(
      'The columns separate some states, or nearly so, and the likelihood has no maximum within reach. The coefficients ' +
        'were stopped at finite values, and have no standard errors. Set ridge=1, use fewer columns, or merge states.',
    );
  const rivals = fits.filter((other) => other !== chosen && other.ending !== 'converged');
  if (rivals.length > 0)
    context.notice(
      `The fit reached no maximum at K = ${listNames(rivals.map(({ rank }) => String(rank)))}, where the criterion ` +
        'is taken at the last step.',
    );
}

export async function fit(
  context: FitContext,
  options: RrMarkovOptions,
): Promise<Estimate<RrMarkovDiagnostics>> {
  const { dimension } = context;
  const { priorState, intercept, selector = 'aic', ridge = GUARD, maxIterations } = options;
  if (options.selector && dimension !== 'auto')
    refuseOption('The option "selector" picks K, which "dimension" fixes. Leave one out.');
  const named = conditionColumns(context, options.condition);
  const census = await takeCensus(context, priorState);
  const { branching: origins } = census;
  const columns = await safeColumns(context, origins, named);

  context.stage('likelihood');
  const used = [...columns.free, ...columns.reduced];
  const shares = interceptsOnly(origins, used.length + 1);
  const [moves, rows] = [moveCount(origins), sum(origins.map((origin) => origin.rows))];
  const first = await sumLikelihood(context, origins, used, intercept ? shares : dense(moves, shares.cols));
  const byOrigin = termProducts(first);
  const products = pooledProducts(byOrigin, origins);
  const design = designOf(context, columns, intercept, products);
  checkDesign(context, design, moves);
  const start = tabulate(moves, design.basis.rows, (b, j) => (j === 0 ? at(first.coefficients, b, 0) : 0));

  const problem: MarkovProblem = {
    design,
    evaluate: evaluator(context, origins, design, ridge),
    products: origins.flatMap(({ next }, u) =>
      new Array<Dense>(next.length - 1).fill(congruence(design.basis, byOrigin[u])),
    ),
    guarded: options.ridge === undefined,
    maxIterations,
  };
  const price = selector === 'aic' ? 2 : Math.log(rows);
  const fits = await fitRanks(problem, onDesign(first, start, design, ridge), dimension, price);
  const chosen = leastScore(fits);
  reportEndings(context, chosen, fits);

  const { directions, effects, eigenvalues } = factorize(context, columns, design, products, chosen);
  const coefficients = multiply(chosen.coefficients, design.basis);
  const estimates = { coefficients, effects, errors: standardErrors(problem, columns, chosen) };
  const inUse = new Set([...columns.free, ...usedColumns(directions)]);
  const trials = fits.map(({ rank, score }) => ({ value: rank, score, selected: rank }));
  return {
    directions,
    eigenvalues,
    converged: chosen.ending === 'converged' && fits.every(({ ending }) => ending !== 'unfinished'),
    fields: (layout) => ({
      selected: layout.order.filter((j) => inUse.has(j)).map((j) => context.names[j]),
      transitions: transitionsOf(context, census, columns, estimates, layout),
    }),
    diagnostics: {
      iterations: chosen.iterations,
      separated: chosen.ending === 'separated',
      logLikelihood: chosen.last.logLikelihood,
      parameters: chosen.parameters,
      ranks: fits.map(({ rank, last: { logLikelihood }, parameters, ending }) => {
        return { rank, logLikelihood, parameters, converged: ending === 'converged' };
      }),
      tuning: dimension === 'auto' ? tuningOf('K', selector.toUpperCase(), trials) : undefined,
    },
  };
}
