import { counted } from '../../errors.js';
import { scaled } from '../../linalg/dense.js';
import { argmax, range, sum } from '../../linalg/vector.js';
import type { Fold } from '../../site/folds.js';
import { foldCellCounts } from '../../statistics/saturated.js';
import { drawFolds } from '../folds.js';
import { lossAt, type Problem } from '../gpca/problem.js';
import { minimizeDeviance, principalStart } from '../gpca/quasi-newton.js';
import type { FitContext, Tuning } from '../method.js';

const GRID = range(10).map((i) => i + 1);

/** Binary columns' saturated parameters are proportional to m. */
export function withSaturation(problem: Problem, m: number): Problem {
  const ratio = m / problem.m;
  return {
    ...problem,
    m,
    means: problem.means.map((mean) => ratio * mean),
    products: scaled(problem.products, ratio ** 2),
    squares: problem.squares.map((value) => ratio ** 2 * value),
  };
}

/** The census of a fold counts a gap as a value of its own, so the observed cells are counted again. */
async function safeFolds(context: FitContext, most: number): Promise<Fold[] | undefined> {
  const { federation, columns, minGroupRows } = context;
  const said: string[] = [];
  const drawn = await drawFolds(
    { ...context, notice: (message) => void said.push(message) },
    { most, columns },
  );
  if (!drawn) return undefined;
  const folds = drawn.map(({ fold }) => fold);
  const counts = await Promise.all(folds.map((fold) => federation.sum(foldCellCounts, { columns, fold })));
  if (counts.some((each) => each.some((count) => count > 0 && count < minGroupRows))) return undefined;
  for (const message of said) context.notice(message);
  return folds;
}

/** The m at which held-out rows, rebuilt from their own scores, have the least deviance. Undefined without folds. */
export async function crossValidate(
  problem: Problem,
  dimension: number,
  most: number,
): Promise<Tuning | undefined> {
  const { context } = problem;
  context.stage('cross-validation');
  const folds = await safeFolds(context, most);
  if (!folds) {
    context.notice(
      `Kept m at ${problem.m}, since folds would set fewer than ${counted(context.minGroupRows, 'row')} apart.`,
    );
    return undefined;
  }
  let settled = true as boolean;
  async function heldOutDeviance(m: number, all: readonly Fold[]): Promise<number> {
    const whole = withSaturation(problem, m);
    // A start of its own would need each fold's products of all pairs of columns.
    const start = principalStart(whole, dimension);
    const losses = all.map(async (fold) => {
      const fit = await minimizeDeviance({ ...whole, part: { fold, others: true } }, start);
      settled &&= fit.converged;
      return lossAt({ ...whole, part: { fold, others: false } }, fit);
    });
    return 2 * sum(await Promise.all(losses));
  }
  const deviances = await Promise.all(GRID.map((m) => heldOutDeviance(m, folds)));
  const chosen = GRID[argmax(deviances.map((deviance) => -deviance))];
  if (!settled) context.notice('Some of the fits that m was chosen from did not converge.');
  if (chosen === GRID.at(-1)) context.notice(`The largest m that was tried, ${chosen}, did best.`);
  const points = GRID.map((value, i) => ({ value, score: deviances[i], selected: context.columns.length }));
  return { parameter: 'm', criterion: 'held-out deviance', chosen, points };
}
