import * as z from 'zod';
import { poolingOption } from '../../../toolkit/options.js';

export const stackingOptions = z.strictObject({
  interactions: z
    .boolean()
    .default(true)
    .describe('also try a kernel, which finds interactions and takes most of the sums'),
  pooling: poolingOption('within'),
});

export type StackingOptions = z.infer<typeof stackingOptions>;
