// Lasso-SIR on pooled rows, written plainly.
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { range } from '../../src/base/lists.js';

const centred = (a) => a.clone().subRowVector(a.mean('column'));
const cross = (a, b) => centred(a).transpose().mmul(b).div(a.rows);

export function scalesOf(w) {
  return w.standardDeviation('column', { unbiased: false });
}

/** The lasso of y on the columns of w, with an intercept, as a function of the penalty. */
export function lassoOf(w, y) {
  const [s, r] = [cross(w, w).to2DArray(), cross(w, Matrix.columnVector(y)).to1DArray()];
  const b = r.map(() => 0);
  return (penalty, weights = scalesOf(w)) => {
    for (let moved = 1; moved > 1e-12;) {
      moved = 0;
      b.forEach((old, j) => {
        const partial = s[j].reduce((rest, value, i) => rest - value * b[i], r[j]) + s[j][j] * old;
        b[j] = (Math.sign(partial) * Math.max(0, Math.abs(partial) - penalty * weights[j])) / s[j][j];
        moved = Math.max(moved, Math.abs(b[j] - old));
      });
    }
    return [...b];
  };
}

export function residualSquares(w, y, b, training = range(w.rows), held = training) {
  const residuals = w
    .mmul(Matrix.columnVector(b))
    .to1DArray()
    .map((fitted, i) => y[i] - fitted);
  const intercept = training.reduce((total, i) => total + residuals[i], 0) / training.length;
  return held.reduce((total, i) => total + (residuals[i] - intercept) ** 2, 0);
}

/** The first eigenpairs and pseudo-responses, for equal slices. `within-slice` is S less the mean covariance in a slice. */
export function pseudoResponses(w, y, slices, kernel) {
  const size = w.rows / slices;
  const order = range(w.rows).sort((i, j) => y[i] - y[j]);
  const smoother = Matrix.zeros(w.rows, w.rows);
  order.forEach((i, rank) => {
    for (const j of order.slice(rank - (rank % size), rank - (rank % size) + size))
      smoother.set(i, j, kernel === 'within-slice' ? Number(i !== j) / (size - 1) : 1 / size);
  });
  const smoothed = smoother.mmul(w);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(cross(w, smoothed), {
    assumeSymmetric: true,
  });
  return [1, 2].map((k) => {
    const [value, vector] = [realEigenvalues.at(-k), eigenvectorMatrix.getColumnVector(w.columns - k)];
    return { value, vector: vector.to1DArray(), response: smoothed.mmul(vector).div(value).to1DArray() };
  });
}

/** The columns of x as their lassos on z predict them, at the best of 50 penalties. */
export function fittedValues(x, z, price) {
  const gamma = range(x.columns).map((j) => {
    const column = x.getColumn(j);
    const largest = cross(z, x.getColumnVector(j)).abs().max();
    const [lasso, weights] = [lassoOf(z, column), scalesOf(z)];
    const fits = range(50).map((i) => lasso(largest * 1e-3 ** (i / 49), weights));
    const scores = fits.map(
      (b) =>
        z.rows * Math.log(residualSquares(z, column, b)) +
        price * b.filter((value) => Math.abs(value) > 1e-12).length,
    );
    return fits[scores.indexOf(Math.min(...scores))];
  });
  return z.mmul(new Matrix(gamma).transpose());
}
