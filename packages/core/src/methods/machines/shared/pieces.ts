import { counted, InputError } from '../../../base/errors.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Descent } from './descent.js';
import { LOSSES } from './losses.js';
import { taskParamsOf, type Problem } from './problem.js';
import { machinePieces } from './statistics.js';

/**
 * The descents whose next gradient would set a few rows apart. On one piece the gradient follows from known moments,
 * and taking that away leaves a sum over the other piece: either side of an expectile, or DWD's large margins.
 */
export async function thinTrials(
  context: FitContext,
  problem: Problem,
  descents: readonly Descent[],
): Promise<Descent[]> {
  const piecewise = descents.filter(({ task }) => LOSSES[task.loss].beyond);
  if (piecewise.length === 0 || context.minGroupRows <= 1) return [];
  const tasks = piecewise.map(({ task }) => task);
  const params = taskParamsOf(
    context,
    { ...problem, tasks },
    piecewise.map(({ trial }) => trial),
  );
  const sides = await context.federation.sum(machinePieces, { ...params, compared: 0 });
  const few = (rows: number): boolean => rows > 0 && rows < context.minGroupRows;
  return piecewise.filter(
    (_, k) => few(sides[2 * k + 1]) || (tasks[k].loss === 'expectile' && few(sides[2 * k])),
  );
}

export function thinStart({ minGroupRows }: FitContext): InputError {
  return new InputError(
    'bad-data',
    `Fewer than ${counted(minGroupRows, 'row')} lie on one side of the response's mean, or of a cut, and the sums would ` +
      'expose them. Transform a skewed response, or bring more rows.',
  );
}
