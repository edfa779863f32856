import { range } from '../../base/lists.js';
import { choleskySolve, tryCholesky } from '../linalg/cholesky.js';
import { assertFinite, dense, submatrix, type Dense } from '../linalg/dense.js';
import { shrink } from '../linalg/vector.js';

interface LassoOptions {
  /** Where the descent starts; at zero by default. It is not changed. */
  start?: Float64Array;
  /** Each coefficient's penalty is multiplied by its weight. */
  weights?: ArrayLike<number>;
  nonNegative?: boolean;
  /** A sweep has converged once no √G_jj |change in b_j| exceeds this share of the largest |r_j| / √G_jj. */
  tolerance?: number;
  maxSweeps?: number;
}

interface LassoFit {
  coefficients: Float64Array;
  sweeps: number;
  converged: boolean;
}

/** Keeps a Newton step finite among collinear columns. It slows the step, and does not move the minimum. */
const DAMPING = 1e-7;

/**
 * Minimises b'Gb/2 − r'b + penalty Σ w_j |b_j| for a positive semidefinite G, by coordinate descent that keeps to the
 * active columns between full sweeps (Friedman, Hastie and Tibshirani 2010). A column with G_jj = 0 stays at zero.
 */
export function gramLasso(
  gram: Dense,
  target: Float64Array,
  penalty: number,
  { start, weights, nonNegative = false, tolerance = 1e-9, maxSweeps = 10_000 }: LassoOptions = {},
): LassoFit {
  const { rows: size, data } = gram;
  assertFinite(dense(1, size, target), 'The lasso');
  const usable = range(size).filter((j) => data[j * size + j] > 0);
  const strongest = usable.reduce((most, j) => Math.max(most, target[j] ** 2 / data[j * size + j]), 0);
  const coefficients = start?.slice() ?? new Float64Array(size);
  const residual = new Float64Array(size);

  /** Keeps r − Gb up to date on these columns alone, and says whether any moved much. */
  const sweep = (columns: readonly number[]): boolean => {
    let moved = false;
    for (const j of columns) {
      const curvature = data[j * size + j];
      const free =
        shrink(residual[j] + curvature * coefficients[j], penalty * (weights?.[j] ?? 1)) / curvature;
      const next = nonNegative ? Math.max(0, free) : free;
      const change = next - coefficients[j];
      if (change === 0) continue;
      coefficients[j] = next;
      for (let k = 0; k < columns.length; k++) residual[columns[k]] -= change * data[j * size + columns[k]];
      moved ||= !(curvature * change ** 2 <= tolerance ** 2 * strongest);
    }
    return moved;
  };

  /** Sweeps crawl among correlated columns. This heads for the minimum with the present signs, until one would change. */
  const newtonStep = (active: readonly number[]): void => {
    const free = active.filter((j) => coefficients[j] !== 0);
    const curvature = submatrix(gram, free);
    free.forEach((_, k) => (curvature.data[k * free.length + k] *= 1 + DAMPING));
    const factor = tryCholesky(curvature);
    if (!factor) return;
    const step = choleskySolve(
      factor,
      Float64Array.from(
        free,
        (j) => residual[j] - penalty * (weights?.[j] ?? 1) * Math.sign(coefficients[j]),
      ),
    );
    const toZero = free.map((j, k) =>
      step[k] * coefficients[j] < 0 ? -coefficients[j] / step[k] : Infinity,
    );
    const length = toZero.reduce((least, each) => Math.min(least, each), 1);
    free.forEach((j, k) => {
      const change = toZero[k] === length ? -coefficients[j] : length * step[k];
      coefficients[j] += change;
      for (const i of active) residual[i] -= change * data[j * size + i];
    });
  };

  let sweeps = 0;
  while (sweeps < maxSweeps) {
    residual.set(target);
    for (const j of usable) {
      const value = coefficients[j];
      if (value !== 0) for (let k = 0; k < size; k++) residual[k] -= value * data[j * size + k];
    }
    sweeps++;
    if (!sweep(usable)) return { coefficients, sweeps, converged: true };
    const active = usable.filter((j) => coefficients[j] !== 0);
    // A step costs about as much as this many sweeps.
    const interval = 10 + Math.ceil(active.length / 4);
    for (let inner = 1; sweeps < maxSweeps && sweep(active); inner++, sweeps++)
      if (inner % interval === 0) newtonStep(active);
  }
  return { coefficients, sweeps, converged: false };
}
