/**
 * Tests of how many dimensions the slice means span. If slices were dealt at random, n times the sum of the last
 * eigenvalues would have a mean and a variance that follow from tr Σ and tr Σ² off the first directions. A scaled χ²
 * with those moments stands in for its law, which needs no inverse of Σ and so holds for wide tables too.
 */
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import {
  at,
  dense,
  diagonal,
  row,
  rowRange,
  scaled,
  stack,
  tabulate,
  toRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, crossProduct, gram, symmetricProduct } from '../../../math/linalg/products.js';
import { lq } from '../../../math/linalg/qr.js';
import { clamp, dot, scale, sum } from '../../../math/linalg/vector.js';
import { featureSketch, type SharedMap } from '../../../statistics/features.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { dimensionTests, type DimensionTest } from '../../../toolkit/selectors/tests.js';

const PROBES = { rowsEach: 4, most: 32 };

/** Of a covariance Σ and orthonormal directions v. */
interface Spread {
  /** tr Σ and tr Σ². */
  trace: number;
  squares: number;
  /** Each |Σ v|², and each v'Σ w. */
  images: Float64Array;
  within: Dense;
  /** A floor for the share of (tr Σ)² that is variance, where tr Σ² is only estimated. */
  least?: number;
}

export function rankTests(
  eigenvalues: Float64Array,
  { trace, squares, images, within, least = 0 }: Spread,
  rows: number,
  slices: number,
): DimensionTest[] {
  return dimensionTests(eigenvalues.length, (k) => {
    const first = range(k);
    const rest = trace - sum(first.map((j) => at(within, j, j)));
    const restSquares =
      squares -
      2 * sum(images.subarray(0, k)) +
      sum(first.flatMap((i) => first.map((j) => at(within, i, j) ** 2)));
    // A row's product with itself is the same in every deal, so it adds to the mean and not to the variance.
    const share = Math.max(least, restSquares / rest ** 2 - 1 / (rows - 1 - k));
    if (!(share * rows > 1e-6)) {
      if (k > 0) return { statistic: 0, df: 1 };
      refuseOption(
        'These features fit any response equally well, so no test can choose K. Give the dimension, or use a wider bandwidth or a larger ridge.',
      );
    }
    const df = Math.max(1, Math.round((slices - 1 - k) / share));
    const expected = ((slices - 1 - k) * rest) / (rows - 1 - k);
    return { statistic: (df * sum(eigenvalues.subarray(k))) / expected, df };
  });
}

/** Where the directions are taken to be Σ's own first `count`, from its descending eigenvalues. */
export function spectrumSpread(values: Float64Array, count: number): Spread {
  return {
    trace: sum(values),
    squares: dot(values, values),
    images: values.map((value) => value ** 2),
    within: tabulate(count, count, (i, j) => (i === j ? values[i] : 0)),
  };
}

/** From the centred kernel matrix over the count of rows, and directions as weights on the rows. */
export function kernelSpread(matrix: Dense, directions: Dense): Spread {
  const images = crossProduct(directions, matrix);
  return {
    trace: sum(diagonal(matrix)),
    squares: dot(matrix.data, matrix.data),
    images: scale(diagonal(symmetricProduct(crossProduct(images, matrix), images)), matrix.rows),
    within: scaled(gram(images), matrix.rows),
  };
}

/** From Σ times the directions, and times random vectors that stand for all others. */
export async function sketchedSpread(
  { federation, columns, rows: total, seed }: FitContext,
  { map, mean }: { map: SharedMap; mean: Float64Array },
  directions: Dense,
): Promise<Spread> {
  const { rows: count, cols: size } = directions;
  const others = size - count;
  const drawn = Math.min(others, clamp(Math.floor(total / PROBES.rowsEach), 2, PROBES.most));
  const normals = dense(drawn, size, Random.seeded(seed, 'probes').normals(drawn * size));
  const probes = stack(directions, rowRange(lq(stack(directions, normals)).basis, count, count + drawn));
  const sums = await federation.sum(featureSketch, { columns, total, map, probes: toRows(probes) });
  const centres = apply(probes, mean);
  const products = tabulate(probes.rows, size, (i, j) => sums[1 + i * size + j] - centres[i] * mean[j]);
  const images = Float64Array.from(range(probes.rows), (i) => dot(row(products, i), row(products, i)));
  const sample = images.subarray(count);
  const typical = drawn > 0 ? sum(sample) / drawn : 0;
  // Two standard errors more keep an unlucky draw from finding directions that are not there.
  const error =
    drawn < others
      ? Math.sqrt(
          ((sum(sample.map((value) => (value - typical) ** 2)) / (drawn - 1)) * (1 - drawn / others)) / drawn,
        )
      : 0;
  return {
    trace: sums[0] - dot(mean, mean),
    squares: sum(images.subarray(0, count)) + others * (typical + 2 * error),
    images,
    within: crossProduct(rowRange(products, 0, count), directions),
    least: drawn < others ? 1 / size : 0,
  };
}
