import * as z from 'zod';
import { LARGEST_SATURATION } from './statistics.js';

export const USUAL_SATURATION = 4;

export const saturationSchema = z.number().min(0.1).max(LARGEST_SATURATION);

export const projectionOptions = z.strictObject({
  m: saturationSchema
    .default(USUAL_SATURATION)
    .describe('the size that stands for an infinite logit, or for the logarithm of a count of 0'),
  mainEffects: z.boolean().default(true).describe('give each column an intercept'),
  selector: z
    .enum(['noise-edge', 'deviance-explained', 'deviance-scree'])
    .default('noise-edge')
    .describe(
      'what picks K: eigenvalues beyond those of independent columns, a share of the deviance, or its elbow',
    ),
  explained: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe('the share of the deviance that deviance-explained must pass; 0.5 by default'),
  maxIterations: z.int().min(1).max(100_000).default(1000).describe('the most steps of one fit'),
});

export type ProjectionOptions = z.infer<typeof projectionOptions>;
