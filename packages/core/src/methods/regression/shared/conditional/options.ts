import * as z from 'zod';
import { familyOption } from '../../../../math/special/families.js';
import { rhoOption } from '../../../../toolkit/options.js';
import { conditionOption } from '../condition.js';

const criterion = z.enum(['bic', 'ebic', 'aic', 'ric']);
export type Criterion = z.infer<typeof criterion>;

const common = {
  condition: conditionOption,
  family: familyOption('auto', 'the response'),
  penalty: z
    .enum(['adaptive-lasso', 'scad'])
    .default('adaptive-lasso')
    .describe('the kind of penalty on the columns outside condition'),
  refit: z.boolean().default(false).describe('fit the selected columns again without the penalty'),
  maxIterations: z.int().min(1).max(10_000).default(200).describe('the most steps of one fit'),
};

export const penalizedOptions = z.strictObject({
  ...common,
  form: z
    .enum(['joint', 'fixed'])
    .default('joint')
    .describe(
      "joint estimates the columns in condition with the rest; fixed keeps a pilot fit's values for them",
    ),
  rho: rhoOption('the size of the penalty; 0 gives the ordinary regression'),
  tune: criterion
    .optional()
    .describe(
      'the criterion that picks rho; bic by default, ebic keeps fewer columns, and ric is for gaussian',
    ),
});

export const screenOptions = z.strictObject({
  ...common,
  utility: z
    .enum(['pearson', 'dcor'])
    .default('pearson')
    .describe(
      'what orders the columns: correlations, which are exact, or distance correlations within sites',
    ),
  tune: criterion
    .optional()
    .describe(
      'the criterion that picks each penalty; by default ric (gaussian) or aic for the ranking, and ebic for the model',
    ),
});

export type PenalizedOptions = z.infer<typeof penalizedOptions>;
export type ScreenOptions = z.infer<typeof screenOptions>;
