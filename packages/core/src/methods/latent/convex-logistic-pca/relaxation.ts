import { addScaled, scaleRows, stack, type Dense } from '../../../math/linalg/dense.js';
import { spectralMap, topEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { clamp, concat, dot, sum } from '../../../math/linalg/vector.js';
import {
  lossAt,
  nullIntercepts,
  residualsAt,
  type ProjectionProblem,
  type Solution,
} from '../shared/gpca/problem.js';
import { cellsOf } from '../shared/latent.js';

/** The last so many average deviances must lie this close together. */
const SETTLED = { steps: 5, spread: 1e-7 };
const BISECTIONS = 100;
/** The bound on the curvature is loose, so each step tries a lower one. */
const EASING = 0.85;

interface Relaxed extends Pick<Solution, 'loss' | 'iterations' | 'converged'> {
  /** The eigenpairs of H that are not zero. */
  spectrum: Eigen;
}

/** The eigenvalues, all lowered by one amount and kept in [0, 1], that add up to the trace. */
function fantopeWeights(values: Float64Array, trace: number): Float64Array {
  const weights = (level: number): Float64Array => values.map((value) => clamp(value - level, 0, 1));
  let [low, high] = [values[values.length - 1] - 1, values[0]];
  for (let i = 0; i < BISECTIONS; i++) {
    const level = (low + high) / 2;
    if (sum(weights(level)) > trace) low = level;
    else high = level;
  }
  return weights(high).filter((weight) => weight > 1e-13);
}

/** The nearest matrix with eigenvalues in [0, 1] and exactly this trace. */
function nearestOfTrace(a: Dense, trace: number): Eigen {
  const { values, vectors } = topEigen(a, (all) => fantopeWeights(all, trace).length);
  return { values: fantopeWeights(values, trace), vectors };
}

/** F with F'F = H. */
export function factorOf({ values, vectors }: Eigen): Dense {
  return scaleRows(vectors, values.map(Math.sqrt));
}

const matrixOf = (spectrum: Eigen): Dense => spectralMap(spectrum, (value) => value);

function beyond(latest: Eigen, earlier: Eigen, momentum: number): Eigen {
  if (momentum === 0) return latest;
  return {
    values: concat([
      latest.values.map((value) => (1 + momentum) * value),
      earlier.values.map((value) => -momentum * value),
    ]),
    vectors: stack(latest.vectors, earlier.vectors),
  };
}

/**
 * The least deviance over the Fantope, by accelerated projected gradients with backtracking and restarts. The round
 * that judges a step also brings the gradient for the next.
 */
export async function relax(problem: ProjectionProblem, trace: number): Promise<Relaxed> {
  const { context, products, maxIterations } = problem;
  const intercepts = nullIntercepts(problem);
  const cells = sum(cellsOf(context).observed);
  async function probe(point: Eigen): Promise<{ matrix: Dense; loss: number; gradient: Dense }> {
    const { loss, cross } = await residualsAt(problem, { intercepts, loadings: point.vectors }, [
      ...point.values,
    ]);
    return { matrix: matrixOf(point), loss, gradient: cross };
  }

  const start = topEigen(products, () => Math.ceil(trace));
  const values = start.values.slice(0, start.vectors.rows).map((_, k) => Math.min(1, trace - k));
  let spectrum: Eigen = { values, vectors: start.vectors };
  let from = await probe(spectrum);
  // In the units of the whole deviance, whose gradient this is.
  let [curvature, run] = [start.values[0] / 8, 0];
  const losses = [from.loss];
  for (let iterations = 1; ; iterations++) {
    const next = nearestOfTrace(addScaled(from.matrix, -1 / curvature, from.gradient), trace);
    const step = addScaled(matrixOf(next), -1, from.matrix).data;
    const [loss, ahead] = await Promise.all([
      lossAt(problem, { intercepts, loadings: factorOf(next) }),
      probe(beyond(next, spectrum, run / (run + 3))),
    ]);
    const allowed = from.loss + (dot(from.gradient.data, step) + (curvature * dot(step, step)) / 2) / 2;
    if (loss > allowed + 1e-12 * cells) curvature *= 2;
    else {
      run = loss > losses[losses.length - 1] + 1e-12 * cells ? 0 : run + 1;
      [spectrum, from] = [next, ahead];
      losses.push(loss);
      curvature = Math.max(EASING * curvature, 1e-6 * start.values[0]);
    }
    const last = losses.slice(-SETTLED.steps);
    const converged =
      last.length === SETTLED.steps && (2 * (Math.max(...last) - Math.min(...last))) / cells < SETTLED.spread;
    if (converged || iterations === maxIterations)
      return { spectrum, loss: losses[losses.length - 1], iterations, converged };
  }
}
