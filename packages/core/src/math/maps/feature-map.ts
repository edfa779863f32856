import * as z from 'zod';
import { curves, curvesSchema } from './curves.js';
import { fourier, fourierSchema } from './fourier.js';
import { kernelRows, kernelRowsSchema } from './kernel-rows.js';
import type { MapKind } from './map-kind.js';
import { monomials, monomialsSchema } from './monomials.js';
import { smooth, smoothSchema } from './smooth.js';

export const featureMapSchema = z.discriminatedUnion('type', [
  fourierSchema,
  monomialsSchema,
  kernelRowsSchema,
  curvesSchema,
  smoothSchema,
]);

/** Turns a row's standardised inputs into features. */
export type FeatureMap = z.infer<typeof featureMapSchema>;

const KINDS: { [Map in FeatureMap as Map['type']]: MapKind<Map> } = {
  fourier,
  monomials,
  kernel: kernelRows,
  curves,
  smooth,
};

export function kindOf({ type }: FeatureMap): MapKind<FeatureMap> {
  return KINDS[type];
}
