import * as z from 'zod';
import { numbersSchema, scalesSchema } from '../../../base/lists.js';
import { responseScaleSchema } from '../../../data/response.js';
import { fromRows, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { hasWidth } from '../../../statistics/shapes.js';
import { sharedSlicingSchema, sliceCount, sliceOf } from '../../../statistics/slicing.js';

/** Functions of the response that follow a constant: the indicators of all slices but the first, powers, or bells. */
const responseFeaturesSchema = z.union([
  z.strictObject({ slicing: sharedSlicingSchema }),
  responseScaleSchema.extend({ degree: z.int().min(1).max(5) }),
  z
    .strictObject({ centres: numbersSchema, widths: scalesSchema })
    .refine(({ centres, widths }) => centres.length === widths.length),
]);
export type ResponseFeatures = z.infer<typeof responseFeaturesSchema>;

/** With the constant. */
export function featureCount(features: ResponseFeatures): number {
  if ('slicing' in features) return sliceCount(features.slicing);
  return 1 + ('degree' in features ? features.degree : features.centres.length);
}

/** Combinations of the features, one for each row of weights. */
export const responseMapSchema = z
  .strictObject({ features: responseFeaturesSchema, weights: z.array(numbersSchema) })
  .refine(({ features, weights }) => hasWidth(weights, featureCount(features)));
export type ResponseMap = z.infer<typeof responseMapSchema>;

export function evaluateFeatures(features: ResponseFeatures, y: Float64Array): Dense {
  return tabulate(featureCount(features), y.length, (l, i) => {
    if (l === 0) return 1;
    if ('slicing' in features) return Number(sliceOf(features.slicing, y[i]) === l);
    if ('degree' in features) return ((y[i] - features.mean) / features.scale) ** l;
    return Math.exp(-(((y[i] - features.centres[l - 1]) / features.widths[l - 1]) ** 2) / 2);
  });
}

export function evaluateMap({ features, weights }: ResponseMap, y: Float64Array): Dense {
  return multiply(fromRows(weights, featureCount(features)), evaluateFeatures(features, y));
}
