import * as z from 'zod';
import { checkpoint } from '../../base/interrupt.js';
import { numbersSchema } from '../../base/lists.js';
import { dense, fromRows, row, tabulate, type Dense } from '../linalg/dense.js';
import { multiply } from '../linalg/products.js';
import { clamp } from '../linalg/vector.js';
import { featureMapSchema, kindOf, type FeatureMap } from './feature-map.js';

/** Output k of a row z is `weights[k]`'φ(z) + `offsets[k]`. */
export interface Projection {
  map: FeatureMap;
  weights: number[][];
  offsets: number[];
}

export const projectionShape = {
  map: featureMapSchema,
  weights: z.array(numbersSchema),
  offsets: numbersSchema,
};

export function projectionTakes({ map, weights, offsets }: Projection, inputs: number): boolean {
  const kind = kindOf(map);
  return (
    kind.takes(map, inputs) &&
    offsets.length === weights.length &&
    weights.every(({ length }) => length === kind.size(map))
  );
}

const FEATURE_CELLS = 2 ** 19;

/** The features of the rows, so few rows at a time that they take little memory. */
export function* featureBlocks(map: FeatureMap, inputs: Dense): Generator<[features: Dense, start: number]> {
  const kind = kindOf(map);
  const most = clamp(Math.floor(FEATURE_CELLS / kind.size(map)), 16, 4096);
  for (let start = 0; start < inputs.cols; start += most) {
    checkpoint();
    const count = Math.min(most, inputs.cols - start);
    const part = tabulate(inputs.rows, count, (j, i) => inputs.data[j * inputs.cols + start + i]);
    yield [kind.evaluate(map, part), start];
  }
}

/** Outputs by rows, from standardised inputs by rows. */
export function project({ map, weights, offsets }: Projection, inputs: Dense): Dense {
  const outputs = dense(weights.length, inputs.cols);
  if (weights.length === 0) return outputs;
  const matrix = fromRows(weights);
  for (const [features, start] of featureBlocks(map, inputs)) {
    const part = multiply(matrix, features);
    offsets.forEach((offset, k) =>
      row(outputs, k).set(
        row(part, k).map((value) => value + offset),
        start,
      ),
    );
  }
  return outputs;
}
