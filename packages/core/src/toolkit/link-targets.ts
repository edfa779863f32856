/** What a link explains, and with which likelihood. It is settled on counts. */
import { counted } from '../base/errors.js';
import { range } from '../base/lists.js';
import { argmin, sum } from '../math/linalg/vector.js';
import type { Target } from '../statistics/glm-terms.js';
import { responseCounts } from '../statistics/slices.js';
import type { FitContext } from './method.js';
import { responseValues } from './response-values.js';

/** Whole numbers are counts if their mean is below so many standard deviations. Farther from zero, a normal law fits as well. */
const COUNT_SPREADS = 2;
/** The whole numbers up to this are counted one by one. */
const MAX_COUNTED = 10;

export interface Targets {
  /** One for a number or two classes, and else one for each class. */
  targets: Target[];
  /** Of each target. A class with too few rows for a curve keeps this as its chance. */
  means: number[];
  sparse: boolean[];
}

async function countsByValue({ federation, rows }: FitContext, values: number): Promise<number[]> {
  const through = [...(await federation.sum(responseCounts, { thresholds: range(values) })), rows];
  return through.map((end, value) => end - (through[value - 1] ?? 0));
}

const INDICATOR = { family: 'bernoulli', mean: 0, scale: 1 } as const;

async function classTargets(context: FitContext, classes: number): Promise<Targets> {
  const counts = await countsByValue(context, classes - 1);
  const levels = classes === 2 ? [1] : range(classes);
  // The classes' sums add up to the whole, so a lone small class would be what the others leave.
  const few = counts.map((count) => count < context.minGroupRows);
  const hidden = sum(counts.filter((_, level) => few[level]));
  if (hidden > 0 && hidden < context.minGroupRows)
    few[argmin(counts.map((count, level) => (few[level] ? Infinity : count)))] = true;
  return {
    targets: levels.map((level) => ({ ...INDICATOR, level })),
    means: levels.map((level) => (counts[level] + 0.5) / (context.rows + 1)),
    sparse: levels.map((level) => few[level]),
  };
}

/** The values that enough rows have, if the rows with any other are too few to be summed apart. */
async function commonValues(context: FitContext): Promise<number[] | undefined> {
  const counts = await countsByValue(context, MAX_COUNTED + 1);
  const common = range(MAX_COUNTED + 1).filter((value) => counts[value] >= context.minGroupRows);
  const others = context.rows - sum(common.map((value) => counts[value]));
  if (others === 0 || others >= context.minGroupRows || common.length === 0) return undefined;
  context.notice(
    `In the link, ${counted(others, 'row')} with a rare value of the response counted as the nearest common one, since a sum would expose so few.`,
  );
  return common;
}

export async function linkTargets(context: FitContext): Promise<Targets> {
  const { response } = context;
  if (!response) throw new Error('A link needs a response.');
  if (response.type === 'classes') return classTargets(context, response.count);
  const { mean, scale } = response;
  const { kind } = await responseValues(context);
  const values = kind === 'counts' ? await commonValues(context) : undefined;
  const one = (target: Target, at: number): Targets => ({
    targets: [{ ...target, values }],
    means: [at],
    sparse: [false],
  });
  if (kind === 'binary' || values?.join() === '0,1') return one(INDICATOR, mean);
  if (kind === 'counts' && mean < COUNT_SPREADS * scale)
    return one({ family: 'poisson', mean: 0, scale: mean }, 1);
  return one({ family: 'gaussian', mean, scale }, 0);
}
