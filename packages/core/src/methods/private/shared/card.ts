import * as z from 'zod';
import { counted, InputError } from '../../../base/errors.js';
import type { PrivateShape } from '../../../toolkit/method.js';
import { cutsOption, refuseOption, slicesOption } from '../../../toolkit/options.js';
import { MAX_WHITENED, MOMENT_STATISTICS } from './moments.js';
import { SELECTION_STATISTICS } from './selection.js';
import { steppedLoadings } from './statistics/rankings.js';
import { MAX_WEIGHTS, weightedRows } from './statistics/weights.js';

export const CITATION = 'Xia, Zhang and Cai (2024), on differentially private sliced inverse regression';
/** The most columns in one noisy covariance matrix. */
const MAX_DENSE = 2000;

export const solver = z
  .enum(['moments', 'gradient'])
  .default('moments')
  .describe(
    "moments: one eigenproblem on noisy moments; gradient: the paper's noisy descent, started from that",
  );
export const sparsity = z.int().min(1).max(MAX_WEIGHTS).default(6).describe('the most columns to select');
export const slicing = { slices: slicesOption(4), cuts: cutsOption };

export interface Options {
  solver: 'moments' | 'gradient';
  sparsity?: number;
  slices?: number;
  cuts?: number[];
}

export function check(
  { columns, classes, dimension }: PrivateShape,
  { sparsity: most, slices, cuts, solver: chosen }: Options,
): void {
  const widest = chosen === 'gradient' ? MAX_WHITENED : MAX_DENSE;
  if (most === undefined && columns > widest) {
    throw new InputError(
      'too-large',
      `A dense private fit with solver=${chosen} takes at most ${widest} columns, and this one has ${columns}. Use the sparse form.`,
    );
  }
  if (classes && cuts) refuseOption('Cuts apply to a numeric response, and this one has classes.');
  if (classes === 1)
    throw new InputError('constant-response', 'The response has one class, so there is nothing to explain.');
  const groups = slices === undefined ? Infinity : (classes ?? (cuts ? cuts.length + 1 : slices));
  const limits: [number, string][] = [
    [columns, counted(columns, 'column')],
    [most ?? MAX_WEIGHTS, most === undefined ? 'a private fit' : `a sparsity of ${most}`],
    [groups - 1, `${groups} slices of the response`],
  ];
  const broken = limits.find(([limit]) => dimension !== 'auto' && dimension > limit);
  if (broken)
    throw new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions, but ${broken[1]} can give at most ${broken[0]}.`,
    );
}

export const DENSE_STATISTICS = [...MOMENT_STATISTICS, weightedRows];
export const SPARSE_STATISTICS = [...DENSE_STATISTICS, ...SELECTION_STATISTICS, steppedLoadings];
