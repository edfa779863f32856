import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { rowRange } from '../../../math/linalg/dense.js';
import { argmax } from '../../../math/linalg/vector.js';
import { canPair, distanceCorrelations } from '../../../toolkit/distance-correlation.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { whiten } from '../../../toolkit/whitening.js';
import {
  checkTasks,
  fitMachine,
  machineEigen,
  machineEstimate,
  withKernel,
  type MachineDiagnostics,
} from '../shared/fit-machine.js';
import type { Task } from '../shared/problem.js';
import { solveTasks, type Solution } from '../shared/solve.js';
import type { PalsOptions } from './options.js';

const DEFAULT_COST = 1;
const COSTS = [0.1, DEFAULT_COST, 10, 100];

export interface PalsDiagnostics extends MachineDiagnostics {
  iterations: number;
  tuning?: Tuning;
}

function expectileTasks(expectiles: number, cost: number): Task[] {
  return range(expectiles).map((k) => ({
    loss: 'expectile',
    cost,
    target: { level: (k + 1) / (expectiles + 1) },
  }));
}

/** Candidates must have the same K to be compared, so it is chosen first, at the default cost. */
async function tunedFit(context: FitContext, options: PalsOptions): Promise<Estimate<PalsDiagnostics>> {
  const { expectiles } = options;
  const features = { columns: context.columns, map: await whiten(context) };
  context.stage('solving');
  // One solve, so that Newton's Hessians are checked against those of the other costs too.
  const tasks = COSTS.flatMap((cost) => expectileTasks(expectiles, cost));
  const all = await solveTasks(context, { features, tasks }, options);
  const solutions = COSTS.map((_, c): Solution => {
    const [start, end] = [c * expectiles, (c + 1) * expectiles];
    const [points, curvatures] = [all.points.slice(start, end), all.curvatures.slice(start, end)];
    const starts = all.starts.slice(start, end);
    return { ...all, points, curvatures, starts, slopes: rowRange(all.slopes, start, end) };
  });
  const estimateAt = (c: number, dimension: number | 'auto'): Promise<Estimate<PalsDiagnostics>> =>
    machineEstimate(
      { ...context, dimension },
      { features, tasks: expectileTasks(expectiles, COSTS[c]) },
      solutions[c],
      options,
    );

  const plain = await estimateAt(COSTS.indexOf(DEFAULT_COST), context.dimension);
  const dimension = plain.directions.rows;
  if (dimension === 0) return plain;
  context.stage('tuning');
  const bases = solutions.map(({ slopes }) => machineEigen(slopes, features.map, dimension).vectors);
  const scores = (await canPair(context)) && (await distanceCorrelations(context, bases));
  if (!scores) {
    context.notice(
      `Too few sites have ${counted(Math.max(4, context.minGroupRows), 'row')} with a varying response to pair, ` +
        `so the cost stays ${DEFAULT_COST}.`,
    );
    return plain;
  }
  const best = argmax(scores);
  const trials = COSTS.map((value, c) => ({ value, score: scores[c], selected: context.columns.length }));
  const tuning = tuningOf('cost', 'squared distance correlation', trials, trials[best]);
  return { ...(await estimateAt(best, dimension)), diagnostics: { ...plain.diagnostics, tuning } };
}

export async function fit(context: FitContext, options: PalsOptions): Promise<Estimate<PalsDiagnostics>> {
  const { expectiles, cost, tune } = options;
  checkTasks(context, expectiles);
  if (tune === 'dcor' && cost !== undefined)
    refuseOption('tune=dcor picks the cost. Leave out either "cost" or "tune".');
  const tasks = expectileTasks(expectiles, cost ?? DEFAULT_COST);
  return withKernel(context, options, (inner) =>
    tune === 'dcor' ? tunedFit(inner, options) : fitMachine(inner, { tasks }, options),
  );
}
