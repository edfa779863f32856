import { range } from '../../base/lists.js';
import { logDeterminant, tryCholesky } from '../../math/linalg/cholesky.js';
import { dense, rowRange, submatrix, transpose, type Dense } from '../../math/linalg/dense.js';
import { leading, RANK_TOLERANCE, symmetricEigen, whitener, type Eigen } from '../../math/linalg/eigen.js';
import { crossProduct, gram, multiply } from '../../math/linalg/products.js';
import { argmin, sum } from '../../math/linalg/vector.js';

/** The positive eigenpairs of the sum of β β′ over the rows β of `slopes`. */
export function slopeEigen(slopes: Dense): Eigen {
  const wide = slopes.rows < slopes.cols;
  const all = symmetricEigen(gram(wide ? slopes : transpose(slopes)));
  const eigen = leading(all, all.values.filter((value) => value > RANK_TOLERANCE * all.values[0]).length);
  return wide ? { values: eigen.values, vectors: multiply(whitener(eigen), slopes) } : eigen;
}

/** The largest K that the ladle considers. */
function ladleRange(columns: number): number {
  return columns <= 10 ? Math.max(1, columns - 1) : Math.floor(columns / Math.log(columns));
}

/** |det(V′V*)| for the first k vectors of each. */
function agreement(cosines: Dense, k: number): number {
  const factor = k <= cosines.cols && tryCholesky(gram(submatrix(cosines, range(k))));
  return factor ? Math.exp(logDeterminant(factor) / 2) : 0;
}

export interface Ladle {
  dimension: number;
  /** For K = 0, 1, and so on. The least wins. */
  scores: number[];
}

/**
 * Luo and Li's (2016) ladle: past the true K the eigenvalues are small, and the eigenvectors vary between replicates.
 * `replicates` holds each one's leading eigenvectors as rows. The result depends on the eigenvalues' scale.
 */
export function ladle({ values, vectors }: Eigen, replicates: readonly Dense[]): Ladle {
  const most = Math.min(ladleRange(vectors.cols), vectors.rows);
  const leadingOf = (all: Dense): Dense => rowRange(all, 0, Math.min(most, all.rows));
  const cosines = replicates.map((other) =>
    other.rows > 0 ? crossProduct(leadingOf(vectors), leadingOf(other)) : dense(most, 0),
  );
  const sizes = range(most + 1);
  const variation = sizes.map((k) =>
    k === 0 ? 0 : 1 - sum(cosines.map((each) => agreement(each, k))) / cosines.length,
  );
  const next = sizes.map((k) => values.at(k) ?? 0);
  const scores = sizes.map((k) => variation[k] / (1 + sum(variation)) + next[k] / (1 + sum(next)));
  return { dimension: argmin(scores), scores };
}
