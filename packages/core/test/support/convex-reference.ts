import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { total } from './plain.js';

export const toMatrix = ({ rows, cols, data }) => Matrix.from1DArray(rows, cols, data);

function eigen(a) {
  const symmetric = Matrix.add(a, a.transpose()).div(2);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(symmetric, {
    assumeSymmetric: true,
  });
  return { values: realEigenvalues, vectors: eigenvectorMatrix };
}

const rebuild = ({ values, vectors }, f) =>
  vectors.clone().mulRowVector(values.map(f)).mmul(vectors.transpose());
const power = (a, exponent) => rebuild(eigen(a), (value) => (value > 1e-10 ? value ** exponent : 0));
const sandwich = (outer, inner) => outer.mmul(inner).mmul(outer);
const mapEntries = (a, f) => new Matrix(a.to2DArray().map((row) => row.map(f)));

function fantope(a, dimension) {
  const decomposition = eigen(a);
  const weight = (level) => (value) => Math.min(1, Math.max(value - level, 0));
  let [low, high] = [0, Math.max(0, ...decomposition.values)];
  for (let i = 0; i < 60; i++) {
    const middle = (low + high) / 2;
    if (total(decomposition.values.map(weight(middle))) > dimension) low = middle;
    else high = middle;
  }
  return rebuild(decomposition, weight(high));
}

/** Π on all d columns. */
export function fullProjection({ columns, projection }, d) {
  const out = Matrix.zeros(d, d);
  columns.forEach((j, a) =>
    columns.forEach((k, b) => out.set(j, k, projection.data[a * columns.length + b])),
  );
  return out;
}

export function objectiveOf({ kernel, rho }, projection) {
  return rho * Matrix.abs(projection).sum() - Matrix.mul(toMatrix(kernel), projection).sum();
}

/** The Frobenius distance from RΠR to the Fantope. */
export function infeasibility({ covariance, dimension }, projection) {
  const w = sandwich(power(toMatrix(covariance), 0.5), projection);
  return Matrix.sub(w, fantope(w, dimension)).norm();
}

/** The optimum for ρ = 0 and this kernel, and the Π that attains it. */
export function unpenalized({ covariance, dimension }, kernel) {
  const inverseRoot = power(toMatrix(covariance), -0.5);
  const decomposition = eigen(sandwich(inverseRoot, kernel));
  const top = decomposition.values
    .filter((value) => value > 1e-12)
    .sort((a, b) => b - a)
    .slice(0, dimension);
  const chosen = rebuild(decomposition, (value) => (top.includes(value) ? 1 : 0));
  return { objective: -total(top), projection: sandwich(inverseRoot, chosen) };
}

/**
 * Linearised ADMM without acceleration, run until it stands still. `bound` is the dual bound of its
 * subgradient. With several kernels, the step on Π is the mean of theirs.
 */
export function referenceSolve(program, { kernels = [toMatrix(program.kernel)], nu = 1, alpha } = {}) {
  const { dimension, rho } = program;
  const covariance = toMatrix(program.covariance);
  const root = power(covariance, 0.5);
  alpha ??= 1.01 * nu * Math.max(...eigen(covariance).values) ** 2;
  const soft = (value) => Math.sign(value) * Math.max(Math.abs(value) - rho / alpha, 0);
  const zeros = () => Matrix.zeros(root.rows, root.rows);
  let [projection, w, h, gamma] = [zeros(), zeros(), zeros(), zeros()];
  for (let iteration = 0; iteration < 100_000; iteration++) {
    const point = Matrix.sub(projection, sandwich(root, Matrix.sub(w, h).add(gamma)).mul(nu / alpha));
    const shifted = kernels.map((kernel) => Matrix.div(kernel, alpha).add(point));
    const next = shifted.reduce((sum, a) => sum.add(mapEntries(a, soft)), zeros()).div(kernels.length);
    const change = alpha * Matrix.sub(next, projection).norm();
    projection = next;
    w = sandwich(root, projection);
    h = fantope(Matrix.add(w, gamma), dimension);
    gamma = Matrix.add(gamma, w).sub(h);
    if (Math.max(change, Matrix.sub(w, h).norm()) > 1e-9) continue;
    const penalized = toMatrix(program.kernel).sub(Matrix.sub(shifted[0], projection).mul(alpha));
    return {
      projection,
      objective: objectiveOf(program, projection),
      bound: unpenalized(program, penalized).objective,
    };
  }
  throw new Error('The reference solver did not converge.');
}
