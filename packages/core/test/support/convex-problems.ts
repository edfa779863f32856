import { range } from '../../src/base/lists.js';
import { Random } from '../../src/base/random.js';
import { dense, fromRows, tabulate } from '../../src/math/linalg/dense.js';
import { gram } from '../../src/math/linalg/products.js';
import { center, norm, scale } from '../../src/math/linalg/vector.js';

/** Σ, and the slice kernel less its mean under no signal, from columns and a response. */
function sliceMoments(columns, y, slices) {
  const n = y.length;
  const x = columns.map((column) => center(Float64Array.from(column)));
  for (const column of x) scale(column, 1 / norm(column));
  const order = range(n).sort((i, j) => y[i] - y[j]);
  const cut = (h) => Math.round((h * n) / slices);
  const means = tabulate(x.length, slices, (j, h) => {
    const rows = order.slice(cut(h), cut(h + 1));
    return rows.reduce((total, i) => total + x[j][i], 0) / Math.sqrt(rows.length);
  });
  const covariance = gram(fromRows(x));
  const kernel = gram(means).data.map((value, i) => value - ((slices - 1) / n) * covariance.data[i]);
  return { covariance, kernel: dense(x.length, x.length, kernel) };
}

function autoregressive(random, d, n, correlation) {
  const x = [random.normals(n)];
  const fresh = Math.sqrt(1 - correlation ** 2);
  while (x.length < d) x.push(x.at(-1).map((value) => correlation * value + fresh * random.normal()));
  return x;
}

export const designs = {
  banded: (random, d, n) => autoregressive(random, d, n, 0.5),
  correlated: (random, d, n) => autoregressive(random, d, n, 0.9),
  factors(random, d, n) {
    const factors = range(3).map(() => random.normals(n));
    return range(d).map(() => {
      const [a, b, c] = random.normals(3);
      return random
        .normals(n)
        .map((e, i) => a * factors[0][i] + b * factors[1][i] + c * factors[2][i] + e / 2);
    });
  },
  /** The last column copies the first, and the one before it is the sum of two others. */
  collinear(random, d, n) {
    const x = autoregressive(random, d - 2, n, 0.3);
    return [...x, x[1].map((value, i) => value + x[3][i]), x[0]];
  },
};

/** A seeded program with two true directions and ρ = penalty × √(log d / n). Needs d ≥ 7. */
export function makeProgram({ seed, design = 'banded', d, n, dimension, penalty, slices = 6 }) {
  const random = Random.seeded(seed, 'convex');
  const x = designs[design](random, d, n);
  const y = range(n).map(
    (i) => (x[0][i] + x[1][i] + x[2][i]) / (0.5 + (x[3][i] + x[4][i] + 1.5) ** 2) + 0.3 * random.normal(),
  );
  return { ...sliceMoments(x, y, slices), dimension, rho: penalty * Math.sqrt(Math.log(d) / n) };
}
