import { range } from '../../../base/lists.js';
import { columnLengths, pickColumns, spreadOver, usedColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  diagonal,
  fromRows,
  identity,
  pickRows,
  row,
  rowRange,
  submatrix,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import {
  generalizedEigen,
  positiveEigen,
  topEigen,
  whitener,
  type Eigen,
} from '../../../math/linalg/eigen.js';
import { congruence, crossProduct, gram, multiply } from '../../../math/linalg/products.js';
import { svd } from '../../../math/linalg/svd.js';
import { countNonzero, descendingOrder, logGrid, norm, sum } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';
import { pencilOf, type Pencil } from '../../../math/solvers/pencil.js';
import { leastScore, TIE, tuningOf, type Trial } from '../../../toolkit/tune.js';
import { unitScores, type Inputs } from '../shared/inputs.js';
import type { Job } from '../shared/job.js';
import { denseReduction, refusePenalty, type Reduction, type Solution } from '../shared/reduce.js';

const RIDGE = 0.001;
const LASSO_TOLERANCE = 1e-3;
const CISE_TOLERANCE = 1e-7;
/** A column with shorter loadings is dropped for good. */
const VANISHED = 1e-6;
/** A fit on the grid need not settle. The winner is run to its end. */
const GRID_PASSES = { 'adaptive-lasso': 50, cise: 200 };
const GRIDS = { 'adaptive-lasso': logGrid(1e-4, 1, 15), cise: logGrid(1e-3, 1, 15) };

/** Undefined if fewer columns than directions are left. `from` is a fit at the same or a smaller penalty. */
type Solver = (pencil: Pencil, dense: Dense, rho: number, most: number, from: Dense) => Solution | undefined;

function largestChange(a: Dense, b: Dense): number {
  return a.data.reduce((most, value, k) => Math.max(most, Math.abs(value - b.data[k])), 0);
}

/** The alternation of sparse-sdr, with each loading's penalty divided by its dense value. The pencil holds the ridge. */
const adaptiveLasso: Solver = ({ kernel, images }, dense, rho, most) => {
  const weights = range(dense.rows).map((k) =>
    row(dense, k).map((value) => 1 / Math.max(Math.abs(value), VANISHED)),
  );
  let [targets, loadings] = [images, dense];
  for (let iterations = 1; ; iterations++) {
    const fits = weights.map((each, k) =>
      gramLasso(kernel, row(targets, k), rho / 2, { start: row(loadings, k), weights: each }),
    );
    if (fits.some(({ coefficients }) => norm(coefficients) === 0)) return undefined;
    const before = loadings;
    loadings = fromRows(fits.map(({ coefficients }) => coefficients));
    const converged = fits.every((fit) => fit.converged) && largestChange(loadings, before) < LASSO_TOLERANCE;
    if (converged || iterations === most) return { loadings, iterations, converged };
    const { left, right } = svd(crossProduct(loadings, images));
    targets = multiply(multiply(transpose(left), right), images);
  }
};

/** Coordinate-independent sparse estimation: an eigenproblem on each quadratic bound of the columns' penalty. */
const cise: Solver = ({ kernel, metric }, dense, rho, most, from) => {
  const weights = columnLengths(dense).map((length) => rho / Math.sqrt(length));
  let loadings = from;
  let whitening: Dense | undefined;
  for (let iterations = 1; ; iterations++) {
    const lengths = columnLengths(loadings);
    const active = range(kernel.rows).filter((j) => lengths[j] >= VANISHED);
    if (active.length < dense.rows) return undefined;
    if (whitening?.cols !== active.length) whitening = whitener(positiveEigen(submatrix(metric, active)));
    if (whitening.rows < dense.rows) return undefined;
    const bounded = submatrix(kernel, active);
    active.forEach((j, place) => (row(bounded, place)[place] -= weights[j] / (2 * lengths[j])));
    const next = multiply(topEigen(congruence(whitening, bounded), () => dense.rows).vectors, whitening);
    const before = pickColumns(loadings, active);
    const converged =
      largestChange(gram(transpose(next)), gram(transpose(before))) < CISE_TOLERANCE &&
      columnLengths(next).every((length) => length >= VANISHED);
    loadings = spreadOver(next, active, kernel.rows);
    if (converged || iterations === most) return { loadings, iterations, converged };
  }
};

export interface SparseSettings {
  penalty: 'adaptive-lasso' | 'cise';
  rho: number | 'auto';
  maxIterations: number;
  /** Ascending. */
  grid?: number[];
}

/** `unit` holds the loadings, scaled so that each score has variance 1. */
type Scored = Solution & Trial & { unit: Dense };

/** The leading directions. A penalty makes them sparse, and their eigenvalues are then M at each, as shares of its largest. */
export function reduce(
  { rows }: Job,
  eigen: Eigen,
  inputs: Inputs,
  dimension: number,
  sparse?: SparseSettings,
): Reduction {
  if (!sparse || dimension === 0) return denseReduction(eigen, inputs, dimension);
  const { penalty, rho: asked, maxIterations, grid = GRIDS[penalty] } = sparse;
  const lasso = penalty === 'adaptive-lasso';
  const values = eigen.values.map((value) => value + RIDGE);
  const whitening = inputs.whitened?.whitening ?? identity(inputs.covariance.rows);
  const ridged = pencilOf({ values, vectors: eigen.vectors }, whitening);
  const plain = { ...ridged, kernel: addScaled(ridged.kernel, -RIDGE, ridged.metric) };
  const dense = rowRange(eigen.vectors, 0, dimension);
  const fitAt = (rho: number, most: number, from: Dense): Scored | undefined => {
    const found = lasso ? adaptiveLasso(ridged, dense, rho, most, from) : cise(plain, dense, rho, most, from);
    const unit = found && unitScores(found.loadings, inputs);
    if (!found || !unit) return undefined;
    const trace = sum(
      generalizedEigen(congruence(unit, plain.kernel), congruence(unit, plain.metric)).values,
    );
    const selected = usedColumns(unit).length;
    const freedom = lasso ? countNonzero(unit.data) : (selected - dimension) * dimension;
    return { ...found, unit, value: rho, selected, score: (freedom * Math.log(rows)) / rows - trace };
  };

  const path: Scored[] = [];
  for (const rho of asked === 'auto' ? grid : [asked]) {
    const found = fitAt(rho, Math.min(GRID_PASSES[penalty], maxIterations), path.at(-1)?.loadings ?? dense);
    if (!found) break;
    path.push(found);
  }
  if (path.length === 0) refusePenalty(dimension);
  const least = leastScore(path, TIE);
  const {
    unit,
    value: rho,
    iterations,
    converged,
  } = least.converged ? least : (fitAt(least.value, maxIterations, least.loadings) ?? least);
  const norms = diagonal(congruence(unit, plain.metric));
  const shares = diagonal(congruence(unit, plain.kernel)).map((value, k) => Math.max(0, value / norms[k]));
  const order = descendingOrder(shares);
  const tuning = asked === 'auto' ? tuningOf('rho', 'BIC', path, least) : undefined;
  return {
    columns: inputs.columns,
    directions: pickRows(unit, order),
    eigenvalues: order.map((k) => shares[k]),
    converged,
    diagnostics: { rho, iterations, tuning },
  };
}
