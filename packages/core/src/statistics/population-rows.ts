import * as z from 'zod';
import type { Term } from '../data/rows/reducers.js';
import { seriesAt } from '../data/rows/row-source.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { intervalCounts } from '../data/series/aggregates.js';
import type { Series } from '../data/series/contracts.js';
import { whole } from '../data/series/series.js';
import { pickColumns } from '../math/linalg/columns.js';
import { packTriangle, submatrix, transpose } from '../math/linalg/dense.js';
import { gram } from '../math/linalg/products.js';
import { concat, scale } from '../math/linalg/vector.js';
import { runSearch } from '../math/ranks/rank-search.js';
import { momentsOf, type PopulationMoments } from '../math/solvers/optimal-scoring.js';
import {
  basisSize,
  evaluateBasis,
  searchBasis,
  type BasisRule,
  type ResponseBasis,
} from './response-basis.js';

/** The rows in which the label at `place` among a site's responses is `code`. */
export const populationSchema = z.strictObject({ place: z.int().positive(), code: z.int().nonnegative() });
export type Population = z.infer<typeof populationSchema>;

/** All rows, without a population. */
export function populationRows(rows: SiteRows, population: Population | undefined): SiteRows {
  if (!population) return rows;
  const { place, code } = population;
  const codes = rows.remember(`populations:${place}`, () => whole(seriesAt(rows.raw.responses, [place])[0]));
  return rows.where(`population:${place}:${code}`, (row) => codes[row] === code);
}

/** How many values are at most each threshold. */
export function countsThrough(series: Series, thresholds: readonly number[]): Float64Array {
  const cuts = [...new Set(thresholds)].sort((a, b) => a - b);
  const counts = intervalCounts(series, cuts);
  let total = 0;
  const through = new Map(cuts.map((cut, h) => [cut, (total += counts[h])]));
  return Float64Array.from(thresholds, (threshold) => through.get(threshold) ?? 0);
}

/** The sums of xx', φx' and φφ' for the columns x and the basis φ, divided by `total`. */
export function basisProducts(
  rows: SiteRows,
  columns: readonly number[],
  basis: ResponseBasis,
  total: number,
): Float64Array {
  const term: Term = (block) => {
    const phi = evaluateBasis(basis, block.read(rows.responseSeries));
    return [block.triangle(), block.cross(phi), block.triangle(phi)];
  };
  return rows.sum(columns, term, total);
}

/** The moments of a population whose rows are all here, or why it has no basis. */
export function ownMoments(
  rows: SiteRows,
  columns: readonly number[],
  rule: BasisRule,
): PopulationMoments | 'constant' | 'no-splines' {
  const choice = runSearch(searchBasis(rows.count, rule), (thresholds) =>
    countsThrough(rows.responseSeries, thresholds),
  );
  if (typeof choice === 'string') return choice;
  const { basis } = choice;
  return momentsOf(
    basisProducts(rows, columns, basis, rows.count),
    rows.count,
    columns.length,
    basisSize(basis),
  );
}

/** The triangles of the covariance and of SIR's kernel on some of the columns, each times the rows. */
export function withinSums(
  { rows, covariance, cross }: PopulationMoments,
  places: readonly number[],
): Float64Array {
  const kernel = gram(transpose(pickColumns(cross, places)));
  return scale(concat([packTriangle(submatrix(covariance, places)), packTriangle(kernel)]), rows);
}
