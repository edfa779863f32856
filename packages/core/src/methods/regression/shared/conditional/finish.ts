import { counted, InputError, listNames } from '../../../../base/errors.js';
import { range } from '../../../../base/lists.js';
import { at, dense, fromRows, submatrix, type Dense } from '../../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../../math/linalg/eigen.js';
import { apply, combineRows } from '../../../../math/linalg/products.js';
import { sum } from '../../../../math/linalg/vector.js';
import type { Regression } from '../../../../model/regression.js';
import { directionVariances } from '../../../../statistics/pseudo-responses.js';
import type { Estimate, FitContext } from '../../../../toolkit/method.js';
import { tuningOf, type Tuning } from '../../../../toolkit/tune.js';
import type { Criterion } from './options.js';
import { bestFit, criterionOf, devianceOf, separates, type Path, type PathFit } from './path.js';
import type { NewtonFit, Point } from './penalized-newton.js';
import { noteAliases, penaltyOn, solve, type RegressionProblem } from './problem.js';

/** The tolerance of the fit that is kept. */
const FINE = 1e-8;
/** With less information than this, the rows do not settle a coefficient. */
const FLAT = 1e-6;
/** A column takes part in a flat direction from this loading on. */
const INVOLVED = 0.05;
/** A deviance of this many times its degrees of freedom is too much for Poisson counts. */
const OVERDISPERSED = 2;

export interface RegressionDiagnostics {
  rho: number;
  /** The share of the deviance without columns that the fit removes. */
  devianceExplained: number;
  tuning?: Tuning;
}

function choose(problem: RegressionProblem, { fits, cut }: Path, criterion: Criterion | undefined): PathFit {
  const { context, condition } = problem;
  const forced = context.dimension === 1 && condition.length === 0;
  const allowed = (criterion ? fits : fits.slice(-1)).filter(
    ({ selected }) => !forced || selected.length > 0,
  );
  if (allowed.length === 0)
    throw new InputError(
      'too-many-directions',
      `Asked for 1 direction, but no column was selected. ${criterion ? 'Name one in condition' : 'Lower rho'}, or leave the dimension to auto.`,
    );
  const chosen = criterion ? bestFit(problem, criterion, allowed) : allowed[0];
  if (cut && chosen === fits.at(-1))
    context.notice(
      cut === 'size'
        ? `The path ended at ${counted(chosen.selected.length, 'selected column')}, since the rows allow no more. Some of them may be noise.`
        : 'The path ended where the columns separate the classes, so the sizes of the coefficients mean little.',
    );
  return chosen;
}

/** The columns in use along which the likelihood is all but flat. */
function unsettled(problem: RegressionProblem, point: Point): number[] {
  const { coefficients, working, curvature } = point;
  const used = range(working.length).filter((a) => coefficients[working[a]] !== 0);
  if (separates(problem, point)) return used.map((a) => working[a]);
  if (used.length === 0) return [];
  const { values, vectors } = symmetricEigen(submatrix(curvature, used));
  const flat = range(values.length).filter((k) => values[k] < FLAT);
  return used
    .filter((_, i) => flat.some((k) => Math.abs(at(vectors, k, i)) > INVOLVED))
    .map((a) => working[a]);
}

function noteDoubts(problem: RegressionProblem, { point }: NewtonFit, used: number): void {
  const { context, response, columns } = problem;
  noteAliases(problem);
  const names = unsettled(problem, point)
    .filter((j) => j < columns.length)
    .map((j) => context.names[columns[j]]);
  if (names.length > 0)
    context.notice(
      `The rows do not settle the coefficients of ${listNames(names, 10)}: the columns are nearly collinear${
        response.family === 'gaussian' ? '' : `, or pick out rows in which ${response.name} never varies`
      }. Do not read their sizes.`,
    );
  if (response.family === 'poisson' && devianceOf(problem, point) > OVERDISPERSED * (context.rows - used - 1))
    context.notice(
      `${response.name} varies far more about the fit than Poisson counts do, so some selected columns may be noise.`,
    );
}

/** Over all the fit's columns. Collinear ones in the condition take the shortest coefficients with the same effect. */
function slopesOf(
  { context, columns, condition, determined }: RegressionProblem,
  { coefficients }: NewtonFit,
): number[] {
  const slopes = context.columns.map(() => 0);
  columns.forEach((column, j) => (slopes[column] = coefficients[j]));
  const own = Float64Array.from(condition, (j) => coefficients[j]);
  if (determined)
    combineRows(determined, apply(determined, own)).forEach(
      (value, a) => (slopes[columns[condition[a]]] = value),
    );
  return slopes;
}

async function directionOf({ federation, rows }: FitContext, slopes: number[]): Promise<Dense> {
  const columns = range(slopes.length).filter((j) => slopes[j] !== 0);
  if (columns.length === 0) return dense(0, slopes.length);
  const length = sum(slopes.map(Math.abs));
  const directions = [columns.map((j) => slopes[j] / length)];
  const [variance] = await federation.sum(directionVariances, { columns, total: rows, directions });
  const deviation = length * Math.sqrt(variance);
  return fromRows([slopes.map((slope) => slope / deviation)]);
}

function regressionOf(
  problem: RegressionProblem,
  intercept: number,
  slopes: number[],
  order: number[],
): Regression {
  const { context, response, likelihood, columns, condition } = problem;
  const { family, classes, moments } = response;
  const { mean, scale } = family === 'gaussian' ? moments : { mean: likelihood.baseline, scale: 1 };
  const own = slopes.map((slope, j) => (scale * slope) / context.scales[j]);
  const named = new Set(condition.map((j) => columns[j]));
  return {
    family,
    intercept: mean + scale * intercept - sum(own.map((slope, j) => slope * context.means[j])),
    coefficients: order.map((j) => own[j]),
    condition: order.filter((j) => named.has(j)).map((j) => context.names[j]),
    classes,
  };
}

/** Takes the best fit of a path, or without a criterion its last, and solves it in full. */
export async function finish(
  problem: RegressionProblem,
  path: Path,
  criterion: Criterion | undefined,
  refit: boolean,
): Promise<Estimate<RegressionDiagnostics>> {
  const { context, likelihood, columns, free, origin } = problem;
  context.stage('final fit');
  const chosen = choose(problem, path, criterion);
  const { selected, rho } = chosen;
  // The other columns are held at zero, since one that sits on its bound could enter by rounding.
  const kept = new Set(selected);
  const weights = path.penalty.weights.map((weight, j) => (weight === 0 || kept.has(j) ? weight : Infinity));
  const penalty = refit ? penaltyOn(problem, [...free, ...selected]) : { ...path.penalty, rho, weights };
  const { point, coefficients } = chosen;
  const from = await likelihood.loss(coefficients, point.working);
  const fit = await solve(problem, from, penalty, { tolerance: FINE });
  noteDoubts(problem, fit, free.length + selected.length);
  const slopes = slopesOf(problem, fit);
  const tuningBy = (by: Criterion): Tuning => {
    const trials = path.fits.map((each) => ({
      value: each.rho,
      score: criterionOf(problem, by, each),
      selected: problem.condition.length + each.selected.length,
    }));
    return tuningOf('rho', by.toUpperCase(), trials, { value: rho });
  };
  return {
    directions: await directionOf(context, slopes),
    eigenvalues: [],
    converged: fit.converged && path.fits.every(({ converged }) => converged),
    fields: ({ order }) => ({
      regression: regressionOf(problem, fit.coefficients[columns.length], slopes, order),
    }),
    diagnostics: {
      rho,
      devianceExplained: 1 - Math.max(0, fit.point.loss) / origin.loss,
      tuning: criterion && path.fits.length > 1 ? tuningBy(criterion) : undefined,
    },
  };
}
