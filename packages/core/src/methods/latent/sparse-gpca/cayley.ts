import { Matrix, solve } from 'ml-matrix';
import {
  addScaled,
  addToDiagonal,
  dense,
  fromRows,
  rowRange,
  scaled,
  stack,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import { evaluate, sizeOf, type Evaluated, type Problem, type Solution } from '../shared/gpca/problem.js';
import { stiffness } from '../shared/gpca/steps.js';
import type { Penalty } from './penalty.js';
import { interceptStep } from './proximal.js';
import { withZeros } from './zeros.js';

const TOLERANCE = 1e-9;
const MAX_HALVINGS = 40;
/** Rounds the penalty's corner. */
const CORNER = 1e-8;
const NEGLIGIBLE = 1e-3;

/** (I + tA/2)⁻¹(I − tA/2) applied to the loadings, for A = G'U − U'G, by a system of order 2K. */
export function cayleyTurn(loadings: Dense, slopes: Dense, length: number): Dense {
  const [p, q] = [stack(slopes, loadings), stack(loadings, scaled(slopes, -1))];
  const system = addToDiagonal(scaled(crossProduct(q, p), length / 2), 1);
  const solved = solve(new Matrix(toRows(system)), new Matrix(toRows(crossProduct(q, loadings))));
  return addScaled(loadings, -length, multiply(transpose(fromRows(solved.to2DArray())), p));
}

/** The paper's descent along rotations, which never reaches a zero. */
export async function cayleyDescent(problem: Problem, start: Evaluated, penalty: Penalty): Promise<Solution> {
  const objective = ({ loss, loadings }: Evaluated): number => loss + penalty.total(loadings);
  const { rows, cols } = start.loadings;
  let [point, iterations, converged] = [start, 0, false];
  let length = 1 / stiffness(problem, start).data.reduce((most, value) => Math.max(most, value));
  for (; !converged && iterations < problem.maxIterations; iterations++) {
    const before = objective(point);
    const shift = interceptStep(problem, point, rowRange(stiffness(problem, point), 0, 1)).data;
    const worthwhile =
      -dot(shift, point.slopes.data.subarray(0, cols)) > TOLERANCE * sizeOf(problem, point.loss);
    for (let halvings = 0; worthwhile && halvings < MAX_HALVINGS; halvings++) {
      const intercepts = point.intercepts.map((value, j) => value + shift[j] / 2 ** halvings);
      const trial = await evaluate(problem, { ...point, intercepts });
      if (trial.loss > point.loss) continue;
      point = trial;
      break;
    }

    const { loadings, slopes: smooth } = point;
    const slopes = dense(
      rows,
      cols,
      loadings.data.map((u, i) => smooth.data[cols + i] + (penalty.slope(u) * u) / (CORNER + Math.abs(u))),
    );
    const overlap = crossProduct(slopes, loadings);
    // ‖A‖²/2
    const rate = Math.max(0, dot(slopes.data, slopes.data) - dot(overlap.data, transpose(overlap).data));
    length = Math.min(2 * length, 1 / Math.sqrt(dot(slopes.data, slopes.data) || 1));
    for (let halvings = 0; halvings < MAX_HALVINGS; halvings++, length /= 2) {
      const trial = await evaluate(problem, { ...point, loadings: cayleyTurn(loadings, slopes, length) });
      if (objective(trial) > objective(point) - 1e-4 * length * rate) continue;
      point = trial;
      break;
    }
    converged = before - objective(point) < TOLERANCE * sizeOf(problem, before);
  }
  const sparse = withZeros(point.loadings, (i) => Math.abs(point.loadings.data[i]) < NEGLIGIBLE);
  return { ...(await evaluate(problem, { ...point, loadings: sparse })), iterations, converged };
}
