import * as z from 'zod';
import { familyOption } from '../../../math/special/families.js';
import { rhoOption } from '../../../toolkit/options.js';
import { projectionOptions } from '../shared/gpca/options.js';
import { gaussianOption } from '../shared/latent.js';

export const sparseGpcaOptions = projectionOptions.extend({
  family: familyOption('poisson', 'the columns'),
  gaussian: gaussianOption,
  rho: rhoOption(
    "the penalty's slope at a loading of 0, beside half the total deviance; 0 gives generalised PCA",
  ),
  penalty: z
    .enum(['lasso', 'scad', 'lasso-scad'])
    .default('lasso')
    .describe('the kind of penalty on the loadings'),
  knot: z
    .number()
    .positive()
    .max(1)
    .optional()
    .describe('the loading at which SCAD starts to flatten; 0.1 by default'),
  scadShare: z.number().gt(0).lt(1).optional().describe("SCAD's share of rho in lasso-scad; 0.5 by default"),
  solver: z
    .enum(['proximal', 'cayley'])
    .default('proximal')
    .describe("proximal steps, or the paper's rotations, after which loadings under 0.001 are set to 0"),
});

export type SparseGpcaOptions = z.infer<typeof sparseGpcaOptions>;
