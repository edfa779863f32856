import * as z from 'zod';
import { cutsOption, slicesOption } from '../../../toolkit/options.js';
import { machineOptions } from '../shared/options.js';

const machine = z.object(machineOptions(1)).omit({ solver: true, maxIterations: true }).shape;

export const plssvmOptions = z.strictObject({
  slices: slicesOption(20)
    .unwrap()
    .optional()
    .describe('the most slices of a numeric response; by default 4 to 20, with four smallest groups in each'),
  cuts: cutsOption,
  ...machine,
  cost: machine.cost.describe(
    'the weight of the loss, which scales the eigenvalues and changes no direction',
  ),
  update: z
    .enum(['add', 'remove'])
    .default('add')
    .describe('whether the rows join the model that is resumed, or leave it'),
});

export type PlssvmOptions = z.infer<typeof plssvmOptions>;
