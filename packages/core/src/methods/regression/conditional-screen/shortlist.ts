import { counted } from '../../../base/errors.js';
import { dense, row } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import { covarianceRows } from '../../../statistics/covariance.js';
import { responseCorrelations, summedLikelihood } from '../shared/conditional/likelihood.js';
import type { Criterion } from '../shared/conditional/options.js';
import { followPath, mostTrusted, usualDepth } from '../shared/conditional/path.js';
import { conditionFit, penaltyOn, poseProblem, type Task } from '../shared/conditional/problem.js';
import { byFalling, squaredPartial } from './ordering.js';

/** On each path of a screen. */
export const PENALTIES = 30;
/** The share of a shortlist that goes to columns which may hide from the response. */
const HIDDEN_SHARE = 0.1;
const MAX_ANCHORS = 50;

/** How much each column depends on the anchors, given the response. One that matters yet hides must depend on some. */
async function dependenceOn({ context, response }: Task, anchors: number[]): Promise<number[]> {
  const { federation, columns, rows: total } = context;
  const [sums, withResponse] = await Promise.all([
    federation.sum(covarianceRows, { columns, of: anchors, total }),
    responseCorrelations(context, response, columns),
  ]);
  const correlations = dense(anchors.length, columns.length, sums);
  return columns.map((j) =>
    sum(anchors.map((k, a) => squaredPartial(row(correlations, a)[j], withResponse[j], withResponse[k]))),
  );
}

/** The condition, and as many other columns as there is room for. It forms no matrix over all columns. */
export async function shortlist(
  task: Task,
  marginal: readonly number[],
  criterion: Criterion,
  room: number,
): Promise<number[]> {
  const { context, response, named } = task;
  const { columns } = context;
  if (columns.length - named.length <= room) return columns;
  context.stage('shortlist');
  const problem = await poseProblem(task, summedLikelihood(context, response, columns), columns);
  const { free, candidates } = problem;
  const grid = {
    count: PENALTIES,
    depth: usualDepth(problem),
    most: Math.min(room / 2, mostTrusted(problem)),
  };
  const penalty = penaltyOn(problem, free, candidates);
  const { fits } = await followPath(problem, await conditionFit(problem), penalty, grid, criterion);
  const entered = new Set(
    fits.flatMap(({ selected, coefficients }) => byFalling(selected, (j) => Math.abs(coefficients[j]))),
  );
  const alone = byFalling(candidates, (j) => marginal[j]);
  const anchors = [...new Set([...entered, ...free, ...alone])].slice(0, MAX_ANCHORS);
  const dependence = await dependenceOn(task, anchors);
  const others = candidates.filter((j) => !entered.has(j) && !anchors.includes(j));
  const hidden = byFalling(others, (j) => dependence[j]).slice(0, Math.ceil(HIDDEN_SHARE * room));
  const kept = [...new Set([...entered, ...hidden, ...alone])].slice(0, room);
  context.notice(
    `Screened ${room} of ${counted(candidates.length, 'column')}: those that a lasso on all of them took, those that ` +
      'depend most on these, and those that go most with the response. The rest rank last, by the response alone.',
  );
  return [...named, ...kept].sort((i, j) => i - j);
}
