import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import { scaled, submatrix } from '../../../math/linalg/dense.js';
import { argmax, sum } from '../../../math/linalg/vector.js';
import { foldCensus } from '../../../statistics/folds.js';
import { exposedColumns, groupColumns } from '../../../toolkit/groups.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { lossAt, type Problem } from '../shared/gpca/problem.js';
import { minimizeDeviance, principalStart } from '../shared/gpca/quasi-newton.js';
import { foldCellCounts } from '../shared/gpca/statistics.js';

const GRID = range(10).map((i) => i + 1);
/** The share of the columns that folds should leave in use, and the least that two folds must. */
const KEPT = { wanted: 0.8, least: 0.5 };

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

function onColumns(problem: Problem, columns: number[]): Problem {
  const picked = (values: Float64Array): Float64Array => Float64Array.from(columns, (j) => values[j]);
  return {
    ...problem,
    columns,
    families: columns.map((j) => problem.families[j]),
    means: picked(problem.means),
    products: submatrix(problem.products, columns),
    squares: picked(problem.squares),
  };
}

/** Folds, and the columns that may be summed by fold. */
interface Deal {
  folds: Fold[];
  columns: number[];
}

async function dealInto(context: FitContext, count: number): Promise<Deal> {
  const { federation, columns, minGroupRows, seed } = context;
  const folds = range(count).map((index) => ({ seed, count, index }));
  const asked = groupColumns(context, columns);
  async function exposedIn(fold: Fold): Promise<number[]> {
    // The census takes a gap for a value of its own, so the observed cells are counted too.
    const [census, cells] = await Promise.all([
      federation.sum(foldCensus, { ...asked, fold }),
      federation.sum(foldCellCounts, { columns, fold }),
    ]);
    return [
      ...exposedColumns(census.subarray(1), asked, minGroupRows),
      ...columns.filter((j) => Math.min(cells[2 * j], cells[2 * j + 1]) < minGroupRows),
    ];
  }
  const exposed = new Set((await Promise.all(folds.map(exposedIn))).flat());
  return { folds, columns: columns.filter((j) => !exposed.has(j)) };
}

/** A single rare column would bar any folds, so it sits out instead. Only counts are summed here. */
async function safeDeal(context: FitContext, dimension: number, most: number): Promise<Deal | undefined> {
  const { columns, minGroupRows } = context;
  for (const count of [most, ...[5, 3, 2].filter((fewer) => fewer < most)]) {
    const deal = await dealInto(context, count);
    const [kept, share] = [deal.columns.length, count > 2 ? KEPT.wanted : KEPT.least];
    if (kept < columns.length && (kept < share * columns.length || kept <= dimension)) continue;
    const few = counted(minGroupRows, 'row');
    if (count < most) context.notice(`Used ${count} folds, since ${most} would set fewer than ${few} apart.`);
    if (kept < columns.length)
      context.notice(
        `Chose m without ${counted(columns.length - kept, 'column')} with too few zeros or ones in some fold.`,
      );
    return deal;
  }
  return undefined;
}

/** The m at which held-out rows, rebuilt from their own scores, have the least deviance. Undefined without folds. */
export async function crossValidate(
  problem: Problem,
  dimension: number,
  most: number,
): Promise<Tuning | undefined> {
  const { context } = problem;
  context.stage('cross-validation');
  const deal = await safeDeal(context, dimension, most);
  if (!deal) {
    context.notice(
      `Kept m at ${problem.m}, since folds would set fewer than ${counted(context.minGroupRows, 'row')} apart.`,
    );
    return undefined;
  }
  let settled = true as boolean;
  async function heldOutDeviance(m: number, { folds, columns }: Deal): Promise<number> {
    const whole = withSaturation(onColumns(problem, columns), m);
    // A start of its own would need each fold's products of all pairs of columns.
    const start = principalStart(whole, dimension);
    const losses = folds.map(async (fold) => {
      const fit = await minimizeDeviance({ ...whole, part: { fold, others: true } }, start);
      settled &&= fit.converged;
      return lossAt({ ...whole, part: { fold, others: false } }, fit);
    });
    return 2 * sum(await Promise.all(losses));
  }
  const deviances = await Promise.all(GRID.map((m) => heldOutDeviance(m, deal)));
  const chosen = GRID[argmax(deviances.map((deviance) => -deviance))];
  if (!settled) context.notice('Some of the fits that m was chosen from did not converge.');
  if (chosen === GRID.at(-1)) context.notice(`The largest m that was tried, ${chosen}, did best.`);
  const points = GRID.map((value, i) => ({ value, score: deviances[i], selected: context.columns.length }));
  return { parameter: 'm', criterion: 'held-out deviance', chosen, points };
}
