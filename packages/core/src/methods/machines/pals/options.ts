import * as z from 'zod';
import { costSchema, machineOptions } from '../shared/options.js';

export const palsOptions = z.strictObject({
  expectiles: z
    .int()
    .min(1)
    .max(99)
    .default(9)
    .describe('the number of expectile levels, evenly spaced between 0 and 1'),
  ...machineOptions(1),
  // Near zero the fits are flat, and gradients at three levels give the row whose response lies between them.
  cost: costSchema
    .min(0.1)
    .optional()
    .describe('the weight of the loss against the variance of the fitted values; 1 by default'),
  tune: z
    .enum(['none', 'dcor'])
    .default('none')
    .describe('dcor picks the cost among 0.1, 1, 10 and 100 by distance correlation within sites'),
});

export type PalsOptions = z.infer<typeof palsOptions>;
