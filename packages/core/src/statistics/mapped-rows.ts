import type { SiteRows } from '../data/rows/site-rows.js';
import type { Series } from '../data/series/contracts.js';
import { MEMORY_SHELF, ShelvedSeries, type Chunks } from '../data/series/shelf.js';
import { project, type Projection } from '../math/maps/projection.js';

/** A shelf frees nothing before the site stops, so fewer numbers than this are kept apart from it. */
const UNSHELVED_CELLS = 2 ** 23;

/** The outputs for every row, worked out once. Many of them go where the table is, which may be a disk. */
export function projectedSeries(
  rows: SiteRows,
  columns: readonly number[],
  projection: Projection,
): Series[] {
  const many = rows.count * projection.weights.length > UNSHELVED_CELLS;
  const shelf = (many && rows.raw.features[0].shelf) || MEMORY_SHELF;
  const chunks: Chunks = { rows: 1, length: rows.count, places: [] };
  for (const { values, start } of rows.blocks(columns)) {
    if (start === 0) chunks.rows = Math.max(1, values.cols);
    chunks.places.push(shelf.put(project(projection, values).data, chunks.rows));
  }
  return projection.weights.map((_, k) => new ShelvedSeries(shelf, chunks, k));
}
