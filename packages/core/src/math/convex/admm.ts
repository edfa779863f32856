import { range } from '../../base/lists.js';
import { addScaled, dense, scaleRows, submatrix, transpose, type Dense } from '../linalg/dense.js';
import { positiveEigen, whitener } from '../linalg/eigen.js';
import { congruence, multiply } from '../linalg/products.js';
import { norm, scale } from '../linalg/vector.js';
import { Anderson } from './anderson.js';
import { projectOntoFantope } from './fantope.js';
import {
  checkProgram,
  DEFAULT_MAX_ITERATIONS,
  DEFAULT_TOLERANCE,
  embed,
  objectiveAt,
  softThreshold,
  support,
  type Block,
  type Program,
  type Solution,
  type SolverOptions,
} from './program.js';

/** Long, because an iteration may be a network round. */
const MEMORY = 24;
const FIRST_REBALANCE = 100;

interface AdmmOptions extends SolverOptions {
  /**
   * Lets ν and α change, to balance the two residuals. Off by default, because the fixed point of a step that is
   * averaged over sites depends on α.
   */
  adaptive?: boolean;
}

/** What the step on Π needs: P = Π − νR(W − H + Γ)R/α, and α. */
interface ProximalRequest {
  point: Dense;
  alpha: number;
}

interface AdmmResult {
  /** The last Π that was handed back, on all columns. */
  projection: Dense;
  multiplier: Block;
  iterations: number;
  converged: boolean;
}

/** soft(P + T/α, ρ/α). */
export function proximalStep({ point, alpha }: ProximalRequest, kernel: Dense, rho: number): Dense {
  return softThreshold(addScaled(point, 1 / alpha, kernel), rho / alpha);
}

/**
 * Linearised ADMM for the constraint W = H, with W = RΠR, H in the Fantope and scaled multiplier Γ. It never
 * sees T or ρ: each iteration yields one request and is resumed with the new, symmetric Π.
 *
 * @example
 * const admm = linearizedAdmm(covariance, dimension);
 * let step = admm.next();
 * while (!step.done) step = admm.next(await askSites(step.value));
 */
export function* linearizedAdmm(
  covariance: Dense,
  dimension: number,
  options: AdmmOptions = {},
): Generator<ProximalRequest, AdmmResult, Dense> {
  const { tolerance = DEFAULT_TOLERANCE, maxIterations = DEFAULT_MAX_ITERATIONS, start, adaptive } = options;
  const all = range(covariance.rows);
  const eigen = positiveEigen(covariance);
  // W, H and Γ are kept in Σ's eigenbasis, where their size is its rank.
  const root = scaleRows(eigen.vectors, eigen.values.map(Math.sqrt));
  const rootTransposed = transpose(root);
  const whitening = whitener(eigen);
  const largest = eigen.values[0] ?? 1;
  // With ν = 1 the step on Π would shrink by λ_max². This shares the loss with the step on Γ.
  let nu = 1 / largest;
  let alpha = 1.01 * nu * largest ** 2;

  // The state is Π and W + Γ, from which H and Γ follow.
  let state: readonly Dense[] = [dense(all.length, all.length), dense(root.rows, root.rows)];
  if (start) {
    const projection = embed({ columns: start.columns, matrix: start.projection }, all);
    const { columns, matrix } = start.multiplier;
    const multiplier = congruence(multiply(whitening, submatrix(covariance, all, columns)), matrix);
    state = [projection, addScaled(congruence(root, projection), 1 / nu, multiplier)];
  }
  let anderson = new Anderson([alpha, nu], MEMORY);
  let nextRebalance = adaptive ? FIRST_REBALANCE : Infinity;
  for (let iterations = 1; ; iterations++) {
    const [previous, shifted] = state;
    const h = projectOntoFantope(shifted, dimension);
    const gamma = addScaled(shifted, -1, h);
    const pull = addScaled(addScaled(congruence(root, previous), -1, h), 1, gamma);
    const projection = yield {
      point: addScaled(previous, -nu / alpha, congruence(rootTransposed, pull)),
      alpha,
    };
    const w = congruence(root, projection);
    // Π moves by about 1/α of its gradient, so its change alone would look small far from the solution.
    const dualResidual = alpha * norm(addScaled(projection, -1, previous).data);
    const primalResidual = norm(addScaled(w, -1, h).data);
    const converged = Math.max(primalResidual, dualResidual) <= tolerance;
    if (converged || iterations >= maxIterations) {
      const matrix = congruence(transpose(whitening), gamma);
      scale(matrix.data, nu);
      return { projection, multiplier: { columns: all, matrix }, iterations, converged };
    }
    state = anderson.next(state, [projection, addScaled(w, 1, gamma)]);
    if (iterations < nextRebalance || anderson.rejected) continue;
    nextRebalance += FIRST_REBALANCE + iterations / 4;
    const factor = primalResidual > 2 * dualResidual ? 2 : dualResidual > 10 * primalResidual ? 0.5 : 1;
    if (factor === 1) continue;
    nu *= factor;
    alpha *= factor;
    anderson = new Anderson([alpha, nu], MEMORY);
    state = [projection, addScaled(w, 1 / factor, gamma)];
  }
}

/** Solves the program on all columns at once. An iteration takes time of order d³. */
export function solveDense(program: Program, options: SolverOptions = {}): Solution {
  checkProgram(program, options);
  const admm = linearizedAdmm(program.covariance, program.dimension, { ...options, adaptive: true });
  let step = admm.next();
  while (!step.done) step = admm.next(proximalStep(step.value, program.kernel, program.rho));
  const { columns, matrix } = support(step.value.projection);
  const objective = objectiveAt(program, step.value.projection);
  return { ...step.value, columns, projection: matrix, objective };
}
