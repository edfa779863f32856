import { at, dense, row, tabulate, unpackTriangles, type Dense } from '../../../math/linalg/dense.js';
import { congruence } from '../../../math/linalg/products.js';
import { split } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Descent } from './descent.js';
import { LOSSES } from './losses.js';
import { featureCount, taskParamsAt, type Features, type MachineProblem, type Place } from './problem.js';
import { machineHessians, machinePieces } from './statistics.js';

/** The matrix that takes (1, columns) to (1, features). */
function affineMap(features: Features): Dense {
  const { columns, map } = features;
  return tabulate(featureCount(features) + 1, columns.length + 1, (i, j) =>
    map && i > 0 && j > 0 ? at(map, i - 1, j - 1) : Number(i === j),
  );
}

/**
 * Sums Hessians for Newton's method. Where a loss's curvature jumps, two Hessians between which one row changed piece
 * differ by that row's a a′. So a Hessian is summed only if its rows beyond the jump differ by a whole group from those
 * of every one before it, in any task. Otherwise the task keeps the one it has.
 */
export class Hessians {
  readonly #summed: Place[] = [];

  constructor(
    readonly context: FitContext,
    readonly problem: MachineProblem,
  ) {}

  async renew(descents: readonly Descent[]): Promise<void> {
    const piecewise = descents.filter(({ task }) => LOSSES[task.loss].beyond);
    const safe = [
      ...descents.filter((descent) => !piecewise.includes(descent)),
      ...(await this.#apart(piecewise)),
    ];
    if (safe.length === 0) return;
    const { context, problem } = this;
    const map = affineMap(problem.features);
    const total = await context.federation.sum(machineHessians, taskParamsAt(context, problem, safe));
    unpackTriangles(total, map.cols).forEach((hessian, k) => safe[k].useHessian(congruence(map, hessian)));
  }

  async #apart(candidates: readonly Descent[]): Promise<Descent[]> {
    if (candidates.length === 0) return [];
    const { federation, minGroupRows } = this.context;
    const places = [...candidates, ...this.#summed];
    const counts = await federation.sum(machinePieces, {
      ...taskParamsAt(this.context, this.problem, places),
      compared: candidates.length,
    });
    const [pairs, pieces] = split(counts, [candidates.length * places.length, 2 * places.length]);
    const [changes, sides] = [
      dense(candidates.length, places.length, pairs),
      dense(places.length, 2, pieces),
    ];
    const known = this.#summed.map((_, l) => candidates.length + l);
    return candidates.filter(({ task, point }, k) => {
      // The covariance is a Hessian too, with all rows on one piece.
      if (Math.min(...row(sides, k)) < minGroupRows || known.some((l) => at(changes, k, l) < minGroupRows))
        return false;
      known.push(k);
      this.#summed.push({ task, point });
      return true;
    });
  }
}
