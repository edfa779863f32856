import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { columnLengths, spreadOver, usedColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  diagonal,
  fromRows,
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
import { refuseOption } from '../../../toolkit/options.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { unitScores, whiteningOf, type Inputs } from './inputs.js';

const RIDGE = 0.001;
const LASSO_TOLERANCE = 1e-3;
const CISE_TOLERANCE = 1e-7;
/** A column with shorter loadings is dropped for good. */
const VANISHED = 1e-6;
/** A fit on the grid need not settle. The winner is run to its end. */
const GRID_PASSES = { 'adaptive-lasso': 50, cise: 200 };
const GRIDS = { 'adaptive-lasso': logGrid(1e-4, 1, 15), cise: logGrid(1e-3, 1, 15) };
/** Fits with the same span differ by rounding alone, and the first is kept. */
const TIE = 1e-9;

interface Solution {
  loadings: Dense;
  iterations: number;
  converged: boolean;
}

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
    const before = submatrix(loadings, range(dense.rows), active);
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

interface SparseFit extends Omit<Solution, 'loadings'> {
  /** Each score has variance 1. */
  directions: Dense;
  /** M at each direction, descending, as a share of its largest eigenvalue. */
  values: number[];
  rho: number;
  tuning?: Tuning;
}

/** The fit with the least BIC along the penalties. */
export function sparseFit(
  eigen: Eigen,
  inputs: Inputs,
  { dimension, rows }: { dimension: number; rows: number },
  { penalty, rho: asked, maxIterations, grid = GRIDS[penalty] }: SparseSettings,
): SparseFit {
  const lasso = penalty === 'adaptive-lasso';
  const values = eigen.values.map((value) => value + RIDGE);
  const ridged = pencilOf({ values, vectors: eigen.vectors }, whiteningOf(inputs));
  const plain = { ...ridged, kernel: addScaled(ridged.kernel, -RIDGE, ridged.metric) };
  const dense = rowRange(eigen.vectors, 0, dimension);
  const fitAt = (
    rho: number,
    most: number,
    from: Dense,
  ): (Solution & { rho: number; score: number; unit: Dense }) | undefined => {
    const found = lasso ? adaptiveLasso(ridged, dense, rho, most, from) : cise(plain, dense, rho, most, from);
    const unit = found && unitScores(found.loadings, inputs);
    if (!found || !unit) return undefined;
    const trace = sum(
      generalizedEigen(congruence(unit, plain.kernel), congruence(unit, plain.metric)).values,
    );
    const freedom = lasso ? countNonzero(unit.data) : (usedColumns(unit).length - dimension) * dimension;
    return { ...found, unit, rho, score: (freedom * Math.log(rows)) / rows - trace };
  };

  const path: NonNullable<ReturnType<typeof fitAt>>[] = [];
  for (const rho of asked === 'auto' ? grid : [asked]) {
    const found = fitAt(rho, Math.min(GRID_PASSES[penalty], maxIterations), path.at(-1)?.loadings ?? dense);
    if (!found) break;
    path.push(found);
  }
  if (path.length === 0)
    refuseOption(
      `The penalty leaves fewer than ${counted(dimension, 'independent direction')}. Set a smaller rho, or ask for fewer directions.`,
    );
  const least = path.reduce((best, each) => (each.score < best.score - TIE ? each : best));
  const { unit, rho, iterations, converged } = least.converged
    ? least
    : (fitAt(least.rho, maxIterations, least.loadings) ?? least);
  const norms = diagonal(congruence(unit, plain.metric));
  const shares = diagonal(congruence(unit, plain.kernel)).map((value, k) => Math.max(0, value / norms[k]));
  const order = descendingOrder(shares);
  const points = path.map((each) => ({
    value: each.rho,
    score: each.score,
    selected: usedColumns(each.unit).length,
  }));
  return {
    directions: pickRows(unit, order),
    values: order.map((k) => shares[k]),
    rho,
    iterations,
    converged,
    tuning: asked === 'auto' ? { parameter: 'rho', criterion: 'BIC', chosen: rho, points } : undefined,
  };
}
