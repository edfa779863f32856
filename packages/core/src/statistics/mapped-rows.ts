import { range } from '../base/lists.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import type { Series } from '../data/series/contracts.js';
import { MEMORY_SHELF, ShelvedSeries, type Chunks } from '../data/series/shelf.js';
import type { Dense } from '../math/linalg/dense.js';
import { project, type Projection } from '../math/maps/projection.js';

/** A shelf frees nothing before the site stops, so fewer numbers than this are kept apart from it. */
const UNSHELVED_CELLS = 2 ** 23;

/** Keeps so many numbers for every row, which come a block at a time. Many of them go where the table is, which may be a disk. */
export function shelvedSeries(rows: SiteRows, count: number, blocks: Iterable<Dense>): Series[] {
  const shelf = (rows.count * count > UNSHELVED_CELLS && rows.raw.features[0].shelf) || MEMORY_SHELF;
  const chunks: Chunks = { rows: 1, length: rows.count, places: [] };
  for (const { cols, data } of blocks) {
    if (chunks.places.length === 0) chunks.rows = Math.max(1, cols);
    chunks.places.push(shelf.put(data, chunks.rows));
  }
  return range(count).map((k) => new ShelvedSeries(shelf, chunks, k));
}

/** The outputs for every row, worked out once. */
export function projectedSeries(
  rows: SiteRows,
  columns: readonly number[],
  projection: Projection,
): Series[] {
  function* outputs(): Iterable<Dense> {
    for (const { values } of rows.blocks(columns)) yield project(projection, values);
  }
  return shelvedSeries(rows, projection.weights.length, outputs());
}
