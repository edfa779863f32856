import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { addToDiagonal, scaled, type Dense } from '../../../math/linalg/dense.js';
import { absoluteMax, axpy, clamp, dot, scale } from '../../../math/linalg/vector.js';
import { twoLoops, type Pair } from '../../../math/solvers/lbfgs.js';
import { LOSSES } from './losses.js';
import type { LossSums, Place, Task } from './problem.js';
import { levelOf } from './site-tasks.js';

const TOLERANCE = 1e-9;
/** A step this short is lost in the rounding of the sums. */
const SHORTEST_STEP = 1e-13;
const MEMORY = 30;
const MAX_REFUSALS = 12;
/** Of the greatest curvature. DWD has none where every margin is small. */
const CURVATURE_FLOOR = 0.01;
const NEWTON_DAMPING = 1e-4;
/** Armijo's share of the promised fall; and how steeply a step may end uphill, as a share of its first slope. */
const [SUFFICIENT_FALL, MAX_OVERSHOOT] = [1e-4, 0.9];
/** The share of a failed step that is tried next. */
const RETREAT = { least: 0.1, most: 0.6 };

/**
 * One task's way down its objective, in white features, one evaluation at a time. It is limited-memory BFGS (Nocedal
 * 1980) about the mean curvature or a summed Hessian, with backtracking; or with `majorize`, steps by the greatest curvature.
 */
export class Descent {
  /** The best so far, and the next to evaluate. */
  point: Float64Array;
  trial: Float64Array;
  objective = Infinity;
  /** The mean of ℓ″ at the point. */
  curvature = 0;
  converged = false;
  #gradient: Float64Array;
  #pairs: Pair[] = [];
  #factor?: Dense;
  #refusals = 0;
  readonly #maxCurvature: number;

  constructor(
    readonly task: Task,
    start: Float64Array,
    readonly majorize: boolean,
  ) {
    this.point = this.trial = start;
    this.#gradient = new Float64Array(start.length);
    this.#maxCurvature =
      LOSSES[task.loss].maxCurvature(levelOf(task.target)) * Math.max(...(task.weights ?? [1]));
  }

  get attempt(): Place {
    return { task: this.task, point: this.trial };
  }

  /** Takes the sums at the trial, and says whether it became the point. */
  observe({ loss, curvature, gradient: lossGradient }: LossSums): boolean {
    const { trial, task } = this;
    const objective = dot(trial.subarray(1), trial.subarray(1)) + task.cost * loss;
    const gradient = lossGradient.map((value, j) => task.cost * value + (j > 0 ? 2 * trial[j] : 0));
    const step = trial.map((value, j) => value - this.point[j]);
    const [before, after] = [dot(step, this.#gradient), dot(step, gradient)];
    // Near the minimum rounding hides the objective's fall, and the slopes judge the step (Hager and Zhang 2005).
    const level = Math.abs(objective - this.objective) <= 1e-11 * (objective + task.cost);
    const fell = level
      ? after <= -MAX_OVERSHOOT * before
      : objective <= this.objective + SUFFICIENT_FALL * before;
    if (after - before > 1e-6 * dot(step, step) && !this.majorize) {
      const change = gradient.map((value, j) => value - this.#gradient[j]);
      this.#pairs = [...this.#pairs.slice(1 - MEMORY), { step, change }];
    }
    if (!fell && !this.majorize) {
      this.#retreat(clamp(before / (before - after), RETREAT.least, RETREAT.most));
      return false;
    }
    [this.point, this.objective, this.curvature, this.#gradient] = [trial, objective, curvature, gradient];
    const remaining = absoluteMax(this.#byCurvature(gradient, Math.max(curvature, this.#floor)));
    this.converged = remaining <= Math.max(TOLERANCE * absoluteMax(trial.subarray(1)), SHORTEST_STEP);
    this.#propose();
    return true;
  }

  /** The trial may not be evaluated. */
  refuse(): void {
    this.#refusals++;
    this.#retreat(0.5);
  }

  /** Whether it has given up on a minimum that it may not approach. */
  get held(): boolean {
    return this.#refusals >= MAX_REFUSALS;
  }

  /** Keeps this share of the step to the trial. */
  #retreat(share: number): void {
    this.trial = this.trial.map((value, j) => this.point[j] + share * (value - this.point[j]));
  }

  /** Takes the mean of ℓ″ a a′ at the point. */
  useHessian(hessian: Dense): void {
    const { cost } = this.task;
    const matrix = addToDiagonal(scaled(hessian, cost), 2);
    matrix.data[0] += NEWTON_DAMPING * cost * this.#maxCurvature - 2;
    this.#factor = cholesky(matrix);
    this.#pairs = [];
    this.#propose();
  }

  get #floor(): number {
    return CURVATURE_FLOOR * this.#maxCurvature;
  }

  #byCurvature(gradient: Float64Array, curvature: number): Float64Array {
    return gradient.map((value, j) => value / (this.task.cost * curvature + (j > 0 ? 2 : 0)));
  }

  #propose(): void {
    const curvature = this.majorize ? this.#maxCurvature : Math.max(this.curvature, this.#floor);
    const direction = twoLoops(this.#gradient, this.#pairs, (rest) =>
      this.#factor ? choleskySolve(this.#factor, rest) : this.#byCurvature(rest, curvature),
    );
    this.trial = scale(direction, -1);
    axpy(this.trial, 1, this.point);
  }
}
