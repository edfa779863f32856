import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import { scaled, submatrix } from '../../../math/linalg/dense.js';
import { foldCensus } from '../../../statistics/folds.js';
import { exposedColumns, groupColumns } from '../../../toolkit/groups.js';
import type { FitContext } from '../../../toolkit/method.js';
import { tune, type Tuning } from '../../../toolkit/tune.js';
import { lossAt, type ProjectionProblem } from '../shared/gpca/problem.js';
import { minimizeDeviance, principalStart } from '../shared/gpca/quasi-newton.js';
import { foldCellCounts } from '../shared/gpca/statistics.js';

const GRID = range(10).map((i) => i + 1);
/** The share of the columns that folds should leave in use, and the least that two folds must. */
const KEPT = { wanted: 0.8, least: 0.5 };

/** Binary columns' saturated parameters are proportional to m. */
export function withSaturation(problem: ProjectionProblem, m: number): ProjectionProblem {
  const ratio = m / problem.m;
  return {
    ...problem,
    m,
    means: problem.means.map((mean) => ratio * mean),
    products: scaled(problem.products, ratio ** 2),
  };
}

function onColumns(problem: ProjectionProblem, columns: number[]): ProjectionProblem {
  return {
    ...problem,
    columns,
    families: columns.map((j) => problem.families[j]),
    means: Float64Array.from(columns, (j) => problem.means[j]),
    products: submatrix(problem.products, columns),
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
  problem: ProjectionProblem,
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
  const candidates = GRID.map((value) => {
    const whole = withSaturation(onColumns(problem, deal.columns), value);
    // A start of its own would need each fold's products of all pairs of columns.
    return { value, selected: context.columns.length, whole, start: principalStart(whole, dimension) };
  });
  let settled = true as boolean;
  async function error({ whole, start }: (typeof candidates)[number], fold: Fold): Promise<number> {
    const fit = await minimizeDeviance({ ...whole, part: { fold, others: true } }, start);
    settled &&= fit.converged;
    return 2 * (await lossAt({ ...whole, part: { fold, others: false } }, fit));
  }
  const choice = { parameter: 'm', criterion: 'held-out deviance' };
  const tuned = await tune(candidates, { folds: deal.folds, error }, choice);
  if (!settled) context.notice('Some of the fits that m was chosen from did not converge.');
  if (tuned?.best === candidates.at(-1))
    context.notice(`The largest m that was tried, ${GRID.length}, did best.`);
  return tuned?.tuning;
}
