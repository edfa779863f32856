import * as z from 'zod';
import { kernelSchema } from '../../math/maps/kernel-rows.js';
import { MAX_DEGREE } from '../../math/maps/monomials.js';
import { expand, featureProducts, featureSums } from '../../statistics/features.js';
import { numberOrAuto } from '../options.js';

export const MAX_FEATURES = 2000;

/** Those of every kernel method. */
export const kernelOptions = {
  kernel: kernelSchema
    .default('gaussian')
    .describe(
      "with bandwidth b: gaussian exp(-|s - t|^2 / b^2), laplacian exp(-|s - t|_1 / b), polynomial (s't / b^2 + 1)^degree, linear s't",
    ),
  bandwidth: numberOrAuto(
    z.number().positive(),
    'a number above 0',
    "the kernel's length scale; auto is the typical distance between two rows",
  ),
  degree: z.int().min(2).max(MAX_DEGREE).optional().describe('of the polynomial kernel; 2 by default'),
  map: z
    .enum(['random', 'exact'])
    .default('random')
    .describe(
      'random: shared Fourier features, or all monomials of a polynomial or linear kernel; exact: the kernel itself, for one local table, whose rows the model then holds',
    ),
  frequencies: z
    .int()
    .min(1)
    .max(MAX_FEATURES / 2)
    .optional()
    .describe(
      'random frequencies, each of which gives two features; by default at most one for 8 rows, up to 150',
    ),
  standardize: z
    .boolean()
    .default(true)
    .describe("scale each column to variance 1; false keeps the columns' own units"),
};

/** Those of a linear method that runs on kernel features. */
export const componentOptions = {
  ...kernelOptions,
  components: z
    .int()
    .min(1)
    .max(MAX_FEATURES)
    .optional()
    .describe('the most principal components of the kernel features; by default one for 5 rows, up to 100'),
};

export type KernelOptions = z.infer<z.ZodObject<typeof kernelOptions>>;
export type ComponentOptions = z.infer<z.ZodObject<typeof componentOptions>>;

export const COMPONENT_STATISTICS = [featureSums, featureProducts, expand];

/** For a method's `holdsRows`. */
export function isExact({ map }: Pick<KernelOptions, 'map'>): boolean {
  return map === 'exact';
}
