import { range } from '../../../../base/lists.js';
import { leastScore } from '../../../../toolkit/tune.js';
import type { Criterion } from './options.js';
import { isPenalized, type NewtonFit, type Penalty, type Point } from './penalized-newton.js';
import { solve, SPARE_ROWS, type RegressionProblem } from './problem.js';

/** This many penalties share their rounds. */
const WAVE = 10;
/** While the residuals hold signal a path goes on, to at most this many times its length. */
const LONGEST = 3;
/** Once they hold none, it ends this many columns beyond its best fit. */
const PATIENCE = 20;
/** Classes count as separated below this share of the deviance without columns. */
const SEPARATED = 0.01;
/** Rounding leaves about this much of a perfect fit's residual variance. */
const MIN_VARIANCE = 1e-11;
const CRITERION_TIE = 1e-6;
/** A table is tall from this many rows for each column. */
const TALL = 4;
/** The usual last penalty of a path, as a share of the first. */
const DEPTH = { gaussian: 0.01, other: 0.05 };

export interface PathFit extends NewtonFit {
  rho: number;
  /** The penalised columns in use. */
  selected: number[];
}

export interface Path {
  penalty: Penalty;
  /** The first is the fit without penalised columns. */
  fits: PathFit[];
  /** Why it ended early, if for want of rows. */
  cut?: 'size' | 'separation';
}

interface Grid {
  count: number;
  /** The last penalty, as a share of the first. */
  depth: number;
  /** The most columns to select, if fewer than the rows allow. */
  most?: number;
}

export function isTall({ context }: RegressionProblem, columns: number): boolean {
  return context.rows >= TALL * columns;
}

export function usualDepth({ response }: RegressionProblem): number {
  return response.family === 'gaussian' ? DEPTH.gaussian : DEPTH.other;
}

export function separates({ response, origin }: RegressionProblem, { loss }: Point): boolean {
  return response.family === 'bernoulli' && loss < SEPARATED * origin.loss;
}

export function devianceOf({ context, likelihood }: RegressionProblem, { loss }: Point): number {
  return 2 * context.rows * likelihood.unit * loss;
}

/** What a criterion charges for k columns. */
function charge(
  { context: { rows, columns }, condition }: RegressionProblem,
  criterion: Criterion,
  k: number,
): number {
  if (criterion === 'aic') return 2 * k;
  if (criterion === 'ric') return k * (Math.log(rows) - 1) + 4 / Math.max(1, rows - k - 2);
  const choices = columns.length - condition.length;
  let ways = 0;
  // Chen and Chen's (2008) term with γ = 1/2, kept from falling again beyond half of the choices.
  if (criterion === 'ebic')
    for (let i = 0; i < k; i++) ways += Math.max(0, Math.log((choices - i) / (i + 1)));
  return k * Math.log(rows) + ways;
}

export function criterionOf(
  problem: RegressionProblem,
  criterion: Criterion,
  { point, selected }: PathFit,
): number {
  const [n, k] = [problem.context.rows, selected.length];
  if (problem.response.family !== 'gaussian')
    return devianceOf(problem, point) + charge(problem, criterion, k);
  const freedom = criterion === 'ric' ? n - k : n;
  const squares = n * Math.max(2 * point.loss, MIN_VARIANCE);
  // Shi and Tsai's RIC has n − k for this n, which would make the choice depend on the response's unit.
  return n * Math.log(squares / freedom) + charge(problem, criterion, k);
}

/** Of fits that are equal but for rounding, the first. */
export function bestFit(problem: RegressionProblem, criterion: Criterion, fits: readonly PathFit[]): PathFit {
  const trials = fits.map((fit) => ({ fit, score: criterionOf(problem, criterion, fit) }));
  return leastScore(trials, CRITERION_TIE).fit;
}

/** Near as many columns as rows, a wide table's residuals vanish and every criterion falls with them. */
export function mostTrusted({ context: { rows, columns }, response, free }: RegressionProblem): number {
  return response.family === 'gaussian' && columns.length >= rows ? (rows - free.length) / 2 : Infinity;
}

/** Whether some column goes with the residuals by more than chance, so that a smaller penalty may still gain much. */
function leavesSignal(
  { context, response, likelihood }: RegressionProblem,
  candidates: number[],
  { loss, score }: Point,
): boolean {
  const dispersion = response.family === 'gaussian' ? Math.max(2 * loss, MIN_VARIANCE) : 1 / likelihood.unit;
  const chance = Math.log(context.rows) + 2 * Math.log(candidates.length);
  return candidates.some((j) => context.rows * score[j] ** 2 > chance * dispersion);
}

/** From the penalty at which the first column enters, down to a given one, or as far as a criterion needs. */
export async function followPath(
  problem: RegressionProblem,
  start: NewtonFit,
  penalty: Penalty,
  { count, depth, most: cap = Infinity }: Grid,
  goal: Criterion | number,
): Promise<Path> {
  const { summed } = problem.likelihood;
  const { weights } = penalty;
  const candidates = range(weights.length).filter((j) => isPenalized(weights[j]));
  const inUse = ({ coefficients }: Pick<Point, 'coefficients'>): number[] =>
    candidates.filter((j) => coefficients[j] !== 0);
  const first = candidates.reduce(
    (most, j) => Math.max(most, Math.abs(start.point.score[j]) / weights[j]),
    0,
  );
  const fixed = typeof goal === 'number';
  const fits: PathFit[] = [{ ...start, rho: fixed ? Math.max(goal, first) : first, selected: [] }];
  if (first === 0 || (fixed && goal >= first)) return { penalty, fits };
  if (separates(problem, start.point)) return { penalty, fits, cut: 'separation' };
  const grid = range(LONGEST * count).map((i) => first * depth ** ((i + 1) / (count - 1)));
  const rhos = fixed ? [...grid.filter((rho) => rho > goal), goal] : grid;
  const most = Math.min(cap, problem.context.rows - SPARE_ROWS - problem.free.length);
  const abandon = (point: Point): boolean => separates(problem, point) || inUse(point).length > 2 * most;

  const finished = (last: PathFit): boolean => {
    if (fixed) return false;
    const best = bestFit(problem, goal, fits);
    const overshot = goal !== 'ric' && last.selected.length > best.selected.length + PATIENCE;
    if ((fits.length >= count || overshot) && !leavesSignal(problem, candidates, last.point)) return true;
    // A deviance is never negative, so no larger fit can win.
    const hopeless = charge(problem, goal, last.selected.length) > criterionOf(problem, goal, best);
    return problem.response.family !== 'gaussian' && hopeless;
  };
  for (let done = 0; done < rhos.length; done = fits.length - 1) {
    const from = fits[done].point;
    const wave = await Promise.all(
      rhos.slice(done, done + (summed ? WAVE : 1)).map(async (rho) => {
        const fit = await solve(problem, from, { ...penalty, rho }, { abandon });
        return { ...fit, rho, selected: inUse(fit) };
      }),
    );
    for (const fit of wave) {
      if (fit.selected.length > most) return { penalty, fits, cut: 'size' };
      if (separates(problem, fit.point)) {
        // To drop the only fit with columns would say that nothing explains the response.
        if (fits.every(({ selected }) => selected.length === 0)) fits.push({ ...fit, converged: true });
        return { penalty, fits, cut: 'separation' };
      }
      fits.push(fit);
      if (finished(fit)) return { penalty, fits };
    }
  }
  return { penalty, fits };
}
