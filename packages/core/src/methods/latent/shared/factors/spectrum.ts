/** The leading principal components of the standardised cells, without a matrix over all pairs of columns. */
import { range } from '../../../../base/lists.js';
import type { Random } from '../../../../base/random.js';
import {
  dense,
  fromRows,
  row,
  rowRange,
  symmetrized,
  toRows,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { symmetricEigen, whitener } from '../../../../math/linalg/eigen.js';
import { mapByColumn } from '../../../../math/linalg/entrywise.js';
import { crossProduct, multiply } from '../../../../math/linalg/products.js';
import { axpy, dot, norm, scale } from '../../../../math/linalg/vector.js';
import { varimax } from '../../../../math/solvers/varimax.js';
import { countAbove } from '../../../../toolkit/selectors/criteria.js';
import { inverseRoot, type FactorProblem, type Start } from './problem.js';
import { correlationProducts } from './statistics.js';

/** Positive eigenpairs of the correlation matrix C, and C times each vector, as the pairs may be approximate. */
export interface Spectrum {
  values: Float64Array;
  vectors: Dense;
  products: Dense;
}

const ROUNDS = 6;
const SPARE_VECTORS = 4;
const NEGLIGIBLE = 1e-6;

async function timesCorrelation({ federation, cells }: FactorProblem, vectors: Dense): Promise<Dense> {
  const sums = await federation.sum(correlationProducts, { cells, vectors: toRows(vectors) });
  return dense(vectors.rows, vectors.cols, sums);
}

/** Adds what is new in each vector to an orthonormal basis, and returns the additions. */
function extend(basis: Float64Array[], vectors: readonly Float64Array[]): Float64Array[] {
  const known = basis.length;
  for (const vector of vectors) {
    const rest = vector.slice();
    for (let pass = 0; pass < 2; pass++) for (const each of basis) axpy(rest, -dot(each, rest), each);
    if (norm(rest) > NEGLIGIBLE) basis.push(scale(rest, 1 / norm(rest)));
  }
  return basis.slice(known);
}

/**
 * By block Lanczos, which is exact once the blocks span the columns. With `emphasis`, of at most 1 for each column,
 * the components are those of the columns times it, and the vectors are their weights on the plain ones.
 */
export async function leadingSpectrum(
  problem: FactorProblem,
  count: number,
  random: Random,
  emphasis?: readonly number[],
): Promise<Spectrum> {
  const weighted = (of: Dense, power: number): Dense =>
    emphasis ? mapByColumn(of, (value, j) => value * emphasis[j] ** power) : of;
  const { length } = problem.cells.columns;
  const [basis, images]: Float64Array[][] = [[], []];
  let block = range(Math.min(length, count + SPARE_VECTORS)).map(() => random.normals(length));
  for (let round = 0; round < ROUNDS; round++) {
    const added = extend(basis, block);
    if (added.length === 0) break;
    const image = weighted(await timesCorrelation(problem, weighted(fromRows(added), 1)), 1);
    block = added.map((_, k) => row(image, k));
    images.push(...block);
  }
  const { values, vectors } = symmetricEigen(symmetrized(crossProduct(fromRows(basis), fromRows(images))));
  const kept = rowRange(vectors, 0, Math.min(count, countAbove(values, NEGLIGIBLE)));
  return {
    values: values.subarray(0, kept.rows),
    vectors: weighted(multiply(kept, fromRows(basis)), 1),
    products: weighted(multiply(kept, fromRows(images)), -1),
  };
}

/** The first components, turned by varimax so that each starts near a sparse one. */
export function spectralStart({ values, vectors, products }: Spectrum, rank: number): Start {
  const [weights, covariances] = [vectors, products].map((of) =>
    whitener({ values, vectors: rowRange(of, 0, rank) }),
  );
  const rotation = varimax(covariances);
  return { weights: multiply(rotation, weights), covariances: multiply(rotation, covariances) };
}

export async function randomStart(problem: FactorProblem, rank: number, random: Random): Promise<Start> {
  const { length } = problem.cells.columns;
  const drawn = range(rank).map(() => random.normals(length));
  const vectors = fromRows(extend([], drawn));
  const products = await timesCorrelation(problem, vectors);
  const mix = inverseRoot(crossProduct(vectors, products));
  return { weights: multiply(mix, vectors), covariances: multiply(mix, products) };
}
