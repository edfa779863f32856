import { at, dense, row, triangleLength, unpackTriangle } from '../../../math/linalg/dense.js';
import { congruence } from '../../../math/linalg/products.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Descent } from './descent.js';
import { LOSSES } from './losses.js';
import { affineMap, taskParamsOf, type Problem, type Task } from './problem.js';
import { machineHessians, machinePieces } from './statistics.js';

interface Place {
  task: Task;
  point: Float64Array;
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
    readonly problem: Problem,
  ) {}

  async renew(descents: readonly Descent[]): Promise<void> {
    const piecewise = descents.filter(({ task }) => LOSSES[task.loss].beyond);
    const safe = [
      ...descents.filter((descent) => !piecewise.includes(descent)),
      ...(await this.#apart(piecewise)),
    ];
    if (safe.length === 0) return;
    const map = affineMap(this.problem.features);
    const total = await this.context.federation.sum(machineHessians, this.#params(safe));
    const triangles = dense(safe.length, triangleLength(map.cols), total);
    safe.forEach((descent, k) =>
      descent.useHessian(congruence(map, unpackTriangle(row(triangles, k), map.cols))),
    );
  }

  async #apart(candidates: readonly Descent[]): Promise<Descent[]> {
    if (candidates.length === 0) return [];
    const { federation, minGroupRows } = this.context;
    const places = [...candidates, ...this.#summed];
    const counts = await federation.sum(machinePieces, {
      ...this.#params(places),
      compared: candidates.length,
    });
    const changes = dense(
      candidates.length,
      places.length,
      counts.subarray(0, candidates.length * places.length),
    );
    const sides = dense(places.length, 2, counts.subarray(changes.data.length));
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

  #params(places: readonly Place[]): ReturnType<typeof taskParamsOf> {
    const tasks = places.map(({ task }) => task);
    return taskParamsOf(
      this.context,
      { ...this.problem, tasks },
      places.map(({ point }) => point),
    );
  }
}
