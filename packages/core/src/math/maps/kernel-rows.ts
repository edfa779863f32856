import * as z from 'zod';
import { counted } from '../../base/errors.js';
import { numbersSchema, range, scalesSchema } from '../../base/lists.js';
import { fromRows, row, scaleRows, tabulate, transpose, type Dense } from '../linalg/dense.js';
import { crossProduct } from '../linalg/products.js';
import { dot } from '../linalg/vector.js';
import type { MapKind } from './map-kind.js';
import { MAX_DEGREE } from './monomials.js';

export const kernelSchema = z.enum(['gaussian', 'laplacian', 'polynomial', 'linear']);
type Kernel = z.infer<typeof kernelSchema>;

/** The kernel of a row with each training row. Both are first multiplied by `factors`, which hold the bandwidth. */
export const kernelRowsSchema = z.strictObject({
  type: z.literal('kernel'),
  kernel: kernelSchema,
  degree: z.int().min(1).max(MAX_DEGREE),
  factors: scalesSchema,
  /** Standardised. */
  rows: z.array(numbersSchema).min(1),
});

function blockDistance(s: Float64Array, t: Float64Array): number {
  let total = 0;
  for (let j = 0; j < s.length; j++) total += Math.abs(s[j] - t[j]);
  return total;
}

function kernelMatrix(kernel: Kernel, degree: number, a: Dense, b: Dense): Dense {
  const [left, right] = [a, b].map((points) => range(points.rows).map((i) => row(points, i)));
  if (kernel === 'laplacian')
    return tabulate(a.rows, b.rows, (i, j) => Math.exp(-blockDistance(left[i], right[j])));
  const products = crossProduct(a, b);
  if (kernel === 'linear') return products;
  const [s, t] = [left, right].map((points) => points.map((point) => dot(point, point)));
  return tabulate(a.rows, b.rows, (i, j) => {
    const product = products.data[i * b.rows + j];
    return kernel === 'gaussian' ? Math.exp(Math.min(0, 2 * product - s[i] - t[j])) : (product + 1) ** degree;
  });
}

export const kernelRows: MapKind<z.infer<typeof kernelRowsSchema>> = {
  takes: ({ factors, rows }, inputs) => [factors, ...rows].every(({ length }) => length === inputs),
  size: ({ rows }) => rows.length,
  evaluate({ kernel, degree, factors, rows }, inputs) {
    const known = fromRows(rows.map((values) => values.map((value, j) => value * factors[j])));
    return kernelMatrix(kernel, degree, known, transpose(scaleRows(inputs, factors)));
  },
  describe: ({ kernel, rows }) => `a ${kernel} kernel on ${counted(rows.length, 'stored row')}`,
};
