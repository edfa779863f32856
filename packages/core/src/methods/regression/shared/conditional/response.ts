import { counted, InputError } from '../../../../base/errors.js';
import {
  FAMILIES,
  namedFamily,
  type FamilyChoice,
  type FamilyName,
} from '../../../../math/special/families.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { responseKinds } from './score-statistics.js';

export interface Response {
  name: string;
  family: FamilyName;
  /** Two classes count as 0 and 1. */
  moments: { mean: number; scale: number };
  classes?: string[];
}

function checkClasses(name: string, classes: readonly string[], family: FamilyName | undefined): void {
  if (classes.length > 2)
    throw new InputError(
      'bad-data',
      `The response "${name}" has ${classes.length} classes, and a regression takes two. Merge some, or use fedssir.`,
    );
  if (family !== undefined && family !== 'bernoulli')
    throw new InputError(
      'bad-data',
      `family=${family} needs numbers, but the response "${name}" has classes. Set family=binomial.`,
    );
}

/** Settles the family on counts, before any value is summed against the response. */
export async function describeResponse(context: FitContext, choice: FamilyChoice): Promise<Response> {
  const { response, schema, rows, minGroupRows } = context;
  if (!response || !schema.response) throw new Error('A regression needs a response.');
  const { name, levels: classes } = schema.response;
  const asked = namedFamily(choice);
  if (classes) checkClasses(name, classes, asked);
  const [notBinary, notCounts, nonzero] = await context.federation.sum(responseKinds, {});
  const family = asked ?? (notBinary ? 'gaussian' : 'bernoulli');
  if ({ gaussian: 0, bernoulli: notBinary, poisson: notCounts }[family] > 0)
    throw new InputError(
      'bad-data',
      `With family=${choice} the response "${name}" must hold only ${FAMILIES[family].values}, but it has other values. ` +
        'Recode them, or choose another family.',
    );
  if (Math.min(nonzero, notBinary ? rows : rows - nonzero) < minGroupRows)
    throw new InputError(
      'constant-response',
      `The response "${name}" is constant but for fewer than ${counted(minGroupRows, 'row')}, which a sum would expose. Bring more rows.`,
    );
  if (!asked && !notBinary)
    context.notice(`Took ${name} as binomial: the model gives the log odds of ${classes?.[1] ?? '1'}.`);
  else if (!asked && !notCounts)
    context.notice(
      `Took ${name} as gaussian, though it holds whole numbers. For counts, set family=poisson.`,
    );
  const share = nonzero / rows;
  const { mean, scale } =
    response.type === 'number' ? response : { mean: share, scale: Math.sqrt(share * (1 - share)) };
  return { name, family, moments: { mean, scale }, classes };
}
