import * as z from 'zod';
import { projectionOptions } from '../shared/gpca/options.js';

export const convexLogisticPcaOptions = projectionOptions.extend({
  trace: z
    .number()
    .min(0.01)
    .optional()
    .describe('a rank that may be fractional; K is then the next whole number'),
  fantopeProjected: z
    .boolean()
    .default(false)
    .describe('rebuild probabilities from the K loadings alone, in place of the whole relaxed matrix'),
});

export type ConvexLogisticPcaOptions = z.infer<typeof convexLogisticPcaOptions>;
