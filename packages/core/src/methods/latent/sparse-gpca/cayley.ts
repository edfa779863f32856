import { Matrix, solve } from 'ml-matrix';
import {
  addScaled,
  addToDiagonal,
  fromRows,
  rowRange,
  scaled,
  stack,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { inner, mapEntries } from '../../../math/linalg/entrywise.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { absoluteMax, dot, norm } from '../../../math/linalg/vector.js';
import {
  evaluate,
  sizeOf,
  type Evaluated,
  type ProjectionProblem,
  type Solution,
} from '../shared/gpca/problem.js';
import { stiffness, SUFFICIENT_FALL } from '../shared/gpca/steps.js';
import { withZeros, type Penalty } from './penalty.js';
import { interceptStep } from './proximal.js';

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
export async function cayleyDescent(
  problem: ProjectionProblem,
  start: Evaluated,
  penalty: Penalty,
): Promise<Solution> {
  const { cols } = start.loadings;
  let [point, iterations, converged] = [start, 0, false];
  let length = 1 / absoluteMax(stiffness(problem, start).data);
  for (; !converged && iterations < problem.maxIterations; iterations++) {
    const before = penalty.objective(point);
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
    const slopes = mapEntries(
      loadings,
      (u, i) => smooth.data[cols + i] + (penalty.slope(u) * u) / (CORNER + Math.abs(u)),
    );
    const overlap = crossProduct(slopes, loadings);
    // ‖A‖²/2
    const rate = Math.max(0, inner(slopes, slopes) - inner(overlap, transpose(overlap)));
    length = Math.min(2 * length, 1 / (norm(slopes.data) || 1));
    for (let halvings = 0; halvings < MAX_HALVINGS; halvings++, length /= 2) {
      const trial = await evaluate(problem, { ...point, loadings: cayleyTurn(loadings, slopes, length) });
      if (penalty.objective(trial) > penalty.objective(point) - SUFFICIENT_FALL * length * rate) continue;
      point = trial;
      break;
    }
    converged = before - penalty.objective(point) < TOLERANCE * sizeOf(problem, before);
  }
  const sparse = withZeros(point, (i) => Math.abs(point.loadings.data[i]) < NEGLIGIBLE);
  return { ...(await evaluate(problem, sparse)), iterations, converged };
}
