// Principal components of ml-matrix matrices held by three sites, by FedSVD.
import { fit, transform } from 'fedslice';
import { Matrix } from 'ml-matrix';

/** Eight columns that mix two waves. */
function site(rows, start) {
  const entry = (t, j) =>
    Math.cos(j) * Math.sin(t) + Math.sin(j) * Math.cos(2.3 * t) + Math.sin(t * t * (j + 1)) / 5;
  return new Matrix(
    Array.from({ length: rows }, (_, i) => Array.from({ length: 8 }, (_, j) => entry(start + i, j))),
  );
}

const matrices = [site(50, 0), site(70, 50), site(90, 120)];
const model = await fit(
  matrices.map((x) => ({ x })),
  { method: 'pca', aggregation: 'fedsvd' },
);
console.log(
  `K = ${model.dimension}, eigenvalues: ${model.eigenvalues.map((value) => value.toFixed(2)).join(', ')}`,
);

const scores = transform(model, matrices[0]);
console.log(`The first site's scores are ${scores.rows} x ${scores.columns}.`);
