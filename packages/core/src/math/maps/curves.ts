import * as z from 'zod';
import { curveValues, isCurveBasis, rankMapShape } from '../bases/curve-basis.js';
import { dense, row } from '../linalg/dense.js';
import { concat } from '../linalg/vector.js';
import type { MapKind } from './map-kind.js';

const curveSchema = z
  .strictObject({ ...rankMapShape, coefficients: z.array(z.number()), intercept: z.number() })
  .refine(
    ({ knots, levels, coefficients }) => isCurveBasis({ knots, levels, terms: coefficients.length }),
    'a curve needs ascending knots with a level each, or no knot and one coefficient',
  );

export const curvesSchema = z.strictObject({
  type: z.literal('curves'),
  curves: z.array(curveSchema).min(1),
});

/** Feature j is a curve of input j alone. */
export const curves: MapKind<z.infer<typeof curvesSchema>> = {
  takes: (map, inputs) => map.curves.length === inputs,
  size: (map) => map.curves.length,
  evaluate: (map, inputs) =>
    dense(inputs.rows, inputs.cols, concat(map.curves.map((curve, j) => curveValues(curve, row(inputs, j))))),
  describe: () => 'a fitted curve of each',
};
