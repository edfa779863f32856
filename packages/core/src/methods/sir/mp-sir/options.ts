import * as z from 'zod';
import { ROLE_OPTIONS } from '../../../data/roles.js';
import { levelOption, numberOrAuto, slicesOption } from '../../../toolkit/options.js';

export const mpSirOptions = z.strictObject({
  population: ROLE_OPTIONS.population,
  form: z
    .enum(['joint', 'improved', 'naive'])
    .default('joint')
    .describe(
      'joint: the populations select columns together; improved: each by itself; naive: each by itself, in one step',
    ),
  basis: z
    .enum(['auto', 'bspline', 'slices'])
    .default('auto')
    .describe(
      'the functions of the response; auto takes cubic B-splines, or slices for classes and large ties',
    ),
  slices: slicesOption(10).describe('the most splines or slices of a numeric response'),
  populationDimensions: z
    .array(z.string().regex(/^.+=\s*\d+$/s, 'expected population=K'))
    .min(1)
    .optional()
    .describe('the dimensions of some populations, such as women=2,men=1; the others are tested'),
  tau: numberOrAuto(
    z.number().gt(0).max(1),
    'a number above 0 and at most 1',
    "the budget for the columns' weights, as a share of the dense fit's; auto chooses by BIC",
  ),
  level: levelOption,
  maxIterations: z.int().min(1).max(1000).default(100).describe('the most passes at one budget'),
});

export type MpSirOptions = z.infer<typeof mpSirOptions>;
