import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { indicatorScale, type ResponseKind } from '../../../data/response.js';
import { mergedCounts, mergeSmallGroups } from '../../../math/ranks/slicing.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { SharedOptions } from './options.js';
import { classCounts, smallestClassOf, type Outcomes } from './outcome-statistics.js';

export interface Job extends FitContext {
  outcomes: Outcomes;
  /** The rows in the smallest class, also of a response of zeros and ones. Infinite without classes. */
  smallestClass: number;
}

export function checkSharedOptions(
  { dimension, columns }: FitContext,
  { selector, replicates, sparsity }: SharedOptions,
  screened: boolean,
): void {
  checkRank(dimension, columns.length);
  if (sparsity !== undefined) {
    if (!screened) refuseOption('The option "sparsity" needs wide=screen.');
    if (sparsity > columns.length)
      refuseOption(
        `The sparsity is ${sparsity}, but the fit has only ${counted(columns.length, 'usable column')}. Lower it.`,
      );
  }
  if (replicates !== undefined && selector !== 'permutation')
    refuseOption('The option "replicates" needs selector=permutation.');
  if (dimension !== 'auto' && selector !== 'gain')
    refuseOption(`The dimension is given, so selector=${selector} has nothing to pick. Leave one out.`);
}

async function outcomesOf(context: FitContext, info: ResponseKind, response: number): Promise<Outcomes> {
  if (info.type === 'number') return [{ response, mean: info.mean, scale: info.scale }];
  const found = [...(await context.federation.sum(classCounts, { response, classes: info.count }))];
  const merged = mergeSmallGroups(found, Math.max(1, context.minGroupRows), false);
  const counts = mergedCounts(found, merged);
  const least = counted(context.minGroupRows, 'row');
  if (counts.length < 2)
    throw new InputError(
      'constant-response',
      `A response does not form two classes of at least ${least}: it is constant, or nearly so.`,
    );
  if (counts.length < found.filter((count) => count > 0).length)
    context.notice(`Classes with fewer than ${least} joined others, which leaves ${counts.length}.`);
  // Of two classes, either says all.
  return counts.slice(counts.length === 2 ? 1 : 0).map((count, h) => {
    const classes = range(info.count).filter((c) => merged[c] === (counts.length === 2 ? 1 : h));
    return { response, classes, ...indicatorScale(count / context.rows) };
  });
}

export async function startJob(context: FitContext): Promise<Job> {
  const outcomes = (
    await Promise.all(context.responses.map((info, r) => outcomesOf(context, info, r)))
  ).flat();
  return { ...context, outcomes, smallestClass: smallestClassOf(outcomes, context.rows) };
}
