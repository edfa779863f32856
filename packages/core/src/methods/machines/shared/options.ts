import * as z from 'zod';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { FOLD_STATISTICS } from '../../../toolkit/folds.js';
import { COMPONENT_STATISTICS, componentOptions } from '../../../toolkit/kernel/options.js';
import { levelOption } from '../../../toolkit/options.js';
import {
  machineGradients,
  machineGroupGradients,
  machineHessians,
  machineNoise,
  machinePieces,
} from './statistics.js';

/** What `fitMachine` may ask of a site. A machine that slices adds `responseCounts`. */
export const MACHINE_STATISTICS = [
  ...COVARIANCE_STATISTICS,
  ...FOLD_STATISTICS,
  ...COMPONENT_STATISTICS,
  machineGradients,
  machineHessians,
  machinePieces,
  machineNoise,
  machineGroupGradients,
];

export const costSchema = z.number().min(1e-6).max(1e6);

const sharedOptions = {
  solver: z
    .enum(['bfgs', 'newton', 'mm'])
    .default('bfgs')
    .describe('bfgs and the far slower mm sum only gradients; newton also sums weighted covariance matrices'),
  maxIterations: z.int().min(1).max(100_000).default(2000).describe('the most steps of the solver'),
  selector: z.enum(['ladle']).default('ladle').describe('the rule that picks K'),
  resampling: z
    .enum(['normal', 'groups'])
    .default('normal')
    .describe(
      "the ladle's replicates: normal draws about the fit, or a bootstrap of 10 to 20 groups of rows",
    ),
  replicates: z.int().min(10).max(2000).default(100).describe("the number of the ladle's replicates"),
  level: levelOption.describe('the level of the test for any direction at all, which comes before the ladle'),
  ...componentOptions,
  kernel: componentOptions.kernel
    .unwrap()
    .default('linear')
    .describe(componentOptions.kernel.description ?? ''),
};

/** The options that all principal machines share, to spread into a method's own. */
export function machineOptions(
  cost: number,
): typeof sharedOptions & { cost: z.ZodDefault<typeof costSchema> } {
  return {
    cost: costSchema
      .default(cost)
      .describe('the weight of the loss against the variance of the fitted values'),
    ...sharedOptions,
  };
}

type MachineOptions = z.infer<z.ZodObject<ReturnType<typeof machineOptions>>>;
export type SolverOptions = Pick<MachineOptions, 'solver' | 'maxIterations'>;
export type LadleOptions = Pick<MachineOptions, 'resampling' | 'replicates'> & { level?: number };
