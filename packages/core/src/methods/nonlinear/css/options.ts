import * as z from 'zod';
import { cutsOption, levelOption, slicesOption } from '../../../toolkit/options.js';

export const cssOptions = z.strictObject({
  basis: z
    .enum(['sir', 'ols', 'pir', 'kir'])
    .default('sir')
    .describe('the features of the response: its slices, itself, its powers, or bells around its quantiles'),
  corrected: z.boolean().default(true).describe('false gives the ordinary OLS, SIR, PIR or KIR estimator'),
  degree: z
    .int()
    .min(1)
    .max(5)
    .optional()
    .describe('of the polynomial for the columns given the scores; 3 by default'),
  responseDegree: z
    .int()
    .min(1)
    .max(5)
    .optional()
    .describe('the highest power of the response for pir; 2 by default'),
  slices: slicesOption(10)
    .unwrap()
    .optional()
    .describe(
      'the most slices of a numeric response; by default up to 10 for sir and 22 for kir, fewer on small tables',
    ),
  cuts: cutsOption,
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("of kir's bells, in the response's units; by default 0.2 of its standard deviation"),
  start: z
    .enum(['quadratic', 'classical', 'opg'])
    .optional()
    .describe(
      'a quadratic regression, the uncorrected estimator, or local slopes within sites; by default quadratic if the table allows it, else classical',
    ),
  level: levelOption,
  maxIterations: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe('the most trial steps for one K, each a round; 100 by default'),
});

export type CssOptions = z.infer<typeof cssOptions>;
