/** A site's part of the low-rank fits under way: a few numbers for each row and component, and none for each cell. */
import * as z from 'zod';
import { columnsSchema, numbersSchema, scalesSchema } from '../../../../base/lists.js';
import type { Block } from '../../../../data/rows/row-source.js';
import type { SiteRows } from '../../../../data/rows/site-rows.js';
import { dense, fromRows, row, type Dense } from '../../../../math/linalg/dense.js';
import { multiply } from '../../../../math/linalg/products.js';
import { axpy } from '../../../../math/linalg/vector.js';
import { cellBlocks } from '../site-cells.js';
import { LAW_NAMES } from './cell-laws.js';

/** The columns of a fit, the law, mean and deviation of each one's observed cells, and the pooled count of rows. */
export const tableSchema = z
  .strictObject({
    columns: columnsSchema,
    laws: z.array(z.enum(LAW_NAMES)),
    means: numbersSchema,
    scales: scalesSchema,
    total: z.int().positive(),
  })
  .refine(({ columns, laws, means, scales }) =>
    [laws, means, scales].every(({ length }) => length === columns.length),
  );
export type FactorTable = z.infer<typeof tableSchema>;

/** θ = intercepts + loadings' scores, with one component a row of both matrices. */
interface Iterate {
  intercepts: number[];
  loadings: number[][];
  scores: Dense;
}

export interface FactorState {
  cells: FactorTable;
  current: Iterate;
  previous?: Iterate;
  /** The next scores, before the coordinator has said how to centre and whiten them. */
  pending?: Dense;
}

export function factorStates(rows: SiteRows): Map<number, FactorState> {
  return rows.remember('factor-fits', () => new Map<number, FactorState>());
}

export function factorState(rows: SiteRows, fit: number): FactorState {
  const state = factorStates(rows).get(fit);
  if (!state) throw new Error('No such fit is under way.');
  return state;
}

/** Cells as their laws read them: a Gaussian one standardised, any other as it is, and a gap as NaN. */
export function* lawBlocks(rows: SiteRows, cells: FactorTable): Iterable<Block> {
  for (const block of cellBlocks(rows, cells.columns)) {
    const { cols, data } = block.values;
    cells.laws.forEach((law, j) => {
      if (law !== 'gaussian') return;
      for (let k = j * cols; k < (j + 1) * cols; k++) data[k] = (data[k] - cells.means[j]) / cells.scales[j];
    });
    yield block;
  }
}

/** Every cell standardised, and a gap as 0. */
export function* standardizedBlocks(rows: SiteRows, cells: FactorTable): Iterable<Block> {
  for (const block of cellBlocks(rows, cells.columns)) {
    const { cols, data } = block.values;
    cells.means.forEach((mean, j) => {
      for (let k = j * cols; k < (j + 1) * cols; k++) data[k] = (data[k] - mean) / cells.scales[j] || 0;
    });
    yield block;
  }
}

/** The part of each component that belongs to a block. */
export function scoresIn(scores: Dense, { start, values }: Block): Float64Array[] {
  return Array.from({ length: scores.rows }, (_, k) => row(scores, k).subarray(start, start + values.cols));
}

export function startingScores(rows: SiteRows, cells: FactorTable, weights: number[][]): Dense {
  const [scores, matrix] = [dense(weights.length, rows.count), fromRows(weights)];
  for (const block of standardizedBlocks(rows, cells)) {
    const part = multiply(matrix, block.values);
    scoresIn(scores, block).forEach((own, k) => own.set(row(part, k)));
  }
  return scores;
}

export function whitenedScores(pending: Dense, shift: number[], mix: number[][]): Dense {
  const scores = dense(pending.rows, pending.cols);
  for (let k = 0; k < pending.rows; k++) {
    const centred = row(pending, k).map((value) => value - shift[k]);
    for (let l = 0; l < pending.rows; l++) axpy(row(scores, l), mix[l][k], centred);
  }
  return scores;
}

/** Writes column j's θ over the rows of these scores. */
export function predictor(
  theta: Float64Array,
  { intercepts, loadings }: Iterate,
  scores: readonly Float64Array[],
  j: number,
): Float64Array {
  theta.fill(intercepts[j]);
  for (let k = 0; k < scores.length; k++) if (loadings[k][j] !== 0) axpy(theta, loadings[k][j], scores[k]);
  return theta;
}
