import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import { responseScaleSchema, standardized } from '../../../data/response.js';
import { foldLabels, foldsSchema } from '../../../data/rows/folds.js';
import type { RowBlock, Term } from '../../../data/rows/reducers.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { fromRows, row } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { labelsOf, sharedSlicingSchema } from '../../../statistics/slicing.js';
import { LOSS_NAMES } from './losses.js';

const place = z.int().nonnegative();

/**
 * `cut`: +1 in the slices after this one, else −1. `pair`: −1 in the first slice, +1 in the second, and no other rows.
 * `level`: the standardised response itself.
 */
const targetSchema = z.union([
  z.strictObject({ cut: place }),
  z.strictObject({ pair: z.tuple([place, place]) }),
  z.strictObject({ level: z.number().gt(0).lt(1) }),
]);
export type Target = z.infer<typeof targetSchema>;

const siteTaskSchema = z.strictObject({
  loss: z.enum(LOSS_NAMES),
  target: targetSchema,
  /** The intercept, then a slope for each column. */
  coefficients: numbersSchema,
  /** Of the rows in each group of the deal. */
  weights: z.array(z.number().min(0)).optional(),
});

export const taskParams = z.strictObject({
  columns: columnsSchema,
  total: z.int().positive(),
  slicing: sharedSlicingSchema.optional(),
  response: responseScaleSchema.optional(),
  deal: foldsSchema.optional(),
  tasks: z.array(siteTaskSchema).min(1),
});
export type TaskParams = z.infer<typeof taskParams>;

export function tasksAgree({ columns, slicing, response, deal, tasks }: TaskParams): boolean {
  return tasks.every(
    ({ loss, target, coefficients, weights }) =>
      coefficients.length === columns.length + 1 &&
      (weights === undefined || weights.length === deal?.count) &&
      ('level' in target ? response && loss === 'expectile' : slicing && loss !== 'expectile'),
  );
}

export function levelOf(target: Target): number {
  return 'level' in target ? target.level : 0.5;
}

/** The label of a slice; 0 if the task leaves the slice out. */
export function labelOf(target: Exclude<Target, { level: number }>, slice: number): number {
  if ('cut' in target) return slice > target.cut ? 1 : -1;
  return Number(slice === target.pair[1]) - Number(slice === target.pair[0]);
}

/** Bounds the root mean square of any task's |target| + |fitted value|, since the columns are standardised. */
export function residualBound({ tasks }: TaskParams): number {
  return tasks.reduce((most, { coefficients }) => Math.max(most, 1 + sum(coefficients.map(Math.abs))), 1);
}

export function weightBound({ tasks }: TaskParams): number {
  return tasks.reduce((most, { weights = [] }) => Math.max(most, ...weights), 1);
}

/** One task on one block of rows. */
export interface TaskRows {
  targets: Float64Array;
  fitted: Float64Array;
  weights: Float64Array;
}

/** A block's sums, from a view of it for any task. A view holds until the next is taken. */
export type TaskTerm = (block: RowBlock, view: (task: number) => TaskRows) => ReturnType<Term>;

export function sumTasks(rows: SiteRows, params: TaskParams, term: TaskTerm, divisor = 1): Float64Array {
  const { columns, slicing, response, deal, tasks } = params;
  const slopes = fromRows(tasks.map(({ coefficients }) => coefficients.slice(1)));
  const groups = deal && foldLabels(rows, deal);
  const viewed: Term = (block) => {
    const { x, start } = block;
    const count = x.cols;
    const products = multiply(slopes, x);
    const slices = slicing ? labelsOf(rows, slicing, block) : new Int32Array(count);
    const y = response && standardized(block.read(rows.responseSeries), response);
    const [labels, fitted, weights] = [0, 1, 2].map(() => new Float64Array(count));
    const view = (k: number): TaskRows => {
      const { target, coefficients, weights: byGroup } = tasks[k];
      const product = row(products, k);
      for (let i = 0; i < count; i++) {
        fitted[i] = coefficients[0] + product[i];
        labels[i] = 'level' in target ? 1 : labelOf(target, slices[i]);
        weights[i] = Math.abs(labels[i]) * (byGroup && groups ? byGroup[groups[start + i]] : 1);
      }
      return { targets: 'level' in target && y ? y : labels, fitted, weights };
    };
    return term(block, view);
  };
  return rows.sum(columns, viewed, divisor);
}
