import { InputError } from '../../../base/errors.js';
import { classCount } from '../../../data/response.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { pooledSlices } from '../../../toolkit/slicing.js';
import { checkTasks, fitMachine, withKernel } from '../shared/fit-machine.js';
import { cutTasks, pairTasks } from '../shared/problem.js';
import { fitBlocks } from './blocks.js';
import { oneShotReducer } from './one-shot.js';
import type { PdwdOptions } from './options.js';
import { pooledReducer, reductionEstimate, type PdwdDiagnostics } from './reduction.js';

/** Their pairs are 435 tasks. */
const MAX_PAIRED_SLICES = 30;

function checkOptions({ blocks, blockMode, combine, cuts, kernel, solver }: PdwdOptions): void {
  if (blockMode && !blocks) refuseOption('The option "blockMode" needs "blocks", the number of blocks.');
  if (cuts && combine === 'one-shot')
    refuseOption(
      'With combine=one-shot each site makes its own cuts. Leave "cuts" out, or set combine=pooled.',
    );
  if (kernel !== 'linear' && (blocks || combine === 'one-shot'))
    refuseOption(
      `${blocks ? 'The option "blocks"' : 'combine=one-shot'} needs kernel=linear. Leave one of them out.`,
    );
  // The guard on the rows that two Hessians differ by covers a single fit.
  if (blocks && solver === 'newton')
    refuseOption('solver=newton cannot be used with "blocks". Leave "solver" out.');
}

function checkPairs(slices: number): void {
  if (slices <= MAX_PAIRED_SLICES) return;
  throw new InputError(
    'too-large',
    `scheme=ova fits every pair of slices or classes, and takes at most ${MAX_PAIRED_SLICES} of them, not ${slices}. ` +
      'Use fewer, or set scheme=lvr.',
  );
}

async function linearFit(context: FitContext, options: PdwdOptions): Promise<Estimate<PdwdDiagnostics>> {
  const classes = classCount(context.response);
  const { scheme = classes ? 'ova' : 'lvr', slices = scheme === 'ova' ? 5 : 20 } = options;
  const {
    cost = options.kernel === 'linear' ? 10 : 1,
    cuts,
    blocks,
    blockMode = 'whitened',
    level,
  } = options;

  if (options.combine === 'one-shot') {
    const slicing = { most: classes ?? slices, classes: classes !== undefined };
    if (scheme === 'ova') checkPairs(slicing.most);
    const reduce = await oneShotReducer(context, { loss: 'dwd', cost, targets: scheme, slicing }, options);
    if (blocks) return fitBlocks(context, reduce, { blocks, blockMode, level });
    return reductionEstimate(context, await reduce({ columns: context.columns }));
  }

  const slicing = await pooledSlices(context, { slices, cuts });
  if (scheme === 'ova') checkPairs(slicing.counts.length);
  const machine = { slicing, tasks: (scheme === 'ova' ? pairTasks : cutTasks)(slicing, 'dwd', cost) };
  checkTasks(context, machine.tasks.length);
  const estimate = await (blocks
    ? fitBlocks(context, pooledReducer(context, machine, options), { blocks, blockMode, level })
    : fitMachine(context, machine, options));
  return { ...estimate, diagnostics: { ...estimate.diagnostics, sliceCounts: slicing.counts } };
}

export async function fit(context: FitContext, options: PdwdOptions): Promise<Estimate<PdwdDiagnostics>> {
  checkOptions(options);
  return withKernel(context, options, (inner) => linearFit(inner, options));
}
