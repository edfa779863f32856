import * as z from 'zod';
import { columnsSchema } from '../../../../base/lists.js';
import type { Block } from '../../../../data/rows/row-source.js';
import { fromRows, row, type Dense } from '../../../../math/linalg/dense.js';
import { multiplyColumns } from '../../../../math/linalg/products.js';
import type { BoundedRows } from '../../../../privacy/bounded-rows.js';
import { matrixSchema } from '../../../../protocol/statistic.js';

/** Rows as z = transform (x − center). Every part of it is public, or was itself released with noise. */
export const viewSchema = z
  .strictObject({ columns: columnsSchema, center: z.array(z.number()), transform: matrixSchema.optional() })
  .refine(({ columns, center, transform = [] }) =>
    [center, ...transform].every(({ length }) => length === columns.length),
  );
export type View = z.infer<typeof viewSchema>;

/** A view whose rows are shrunk to this length where they exceed it. */
export const ballSchema = z.strictObject({ view: viewSchema, radius: z.number().positive() });
export type Ball = z.infer<typeof ballSchema>;

export function viewSize({ columns, transform }: View): number {
  return (transform ?? columns).length;
}

/** A row's result must not depend on its neighbours in the block, even by rounding. */
export function* viewBlocks(rows: BoundedRows, { columns, center, transform }: View): Iterable<Block> {
  const matrix = transform && fromRows(transform, columns.length);
  for (const { values, start } of rows.blocks(columns)) {
    center.forEach((origin, j) => {
      const column = row(values, j);
      for (let i = 0; i < column.length; i++) column[i] -= origin;
    });
    yield { start, values: matrix ? multiplyColumns(matrix, values) : values };
  }
}

export function squaredLengths({ rows, cols, data }: Dense): Float64Array {
  const squares = new Float64Array(cols);
  for (let j = 0; j < rows; j++) for (let i = 0; i < cols; i++) squares[i] += data[j * cols + i] ** 2;
  return squares;
}

/** The greatest length of a row of {@link ballBlocks}: the radius, and what rounding can add. */
export function reach({ view }: Ball, grain: number): number {
  return grain + Math.ceil(Math.sqrt(viewSize(view)) / 2) + 1;
}

/** Shrunk rows as whole numbers, in which `grain` stands for the radius. */
export function* ballBlocks(rows: BoundedRows, ball: Ball, grain: number): Iterable<Block> {
  const limit = reach(ball, grain) ** 2;
  for (const block of viewBlocks(rows, ball.view)) {
    const { rows: size, cols, data } = block.values;
    const factors = squaredLengths(block.values).map(
      (square) => grain / Math.max(ball.radius, Math.sqrt(square)),
    );
    for (let j = 0; j < size; j++) {
      for (let i = 0; i < cols; i++) data[j * cols + i] = Math.floor(data[j * cols + i] * factors[i] + 0.5);
    }
    // The bound rests on this test of whole numbers, so it survives a transform that overflows.
    squaredLengths(block.values).forEach((square, i) => {
      if (!(square <= limit)) for (let j = 0; j < size; j++) data[j * cols + i] = 0;
    });
    yield block;
  }
}
