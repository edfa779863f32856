import { counted, InputError } from '../../../../base/errors.js';
import { indicatorScale, scaleOf, type ResponseScale } from '../../../../data/response.js';
import {
  FAMILIES,
  namedFamily,
  type FamilyChoice,
  type FamilyName,
} from '../../../../math/special/families.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { responseValues } from '../../../../toolkit/response-values.js';

export interface Response {
  name: string;
  family: FamilyName;
  /** Two classes count as 0 and 1. */
  moments: ResponseScale;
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
  const { kind, nonzero } = await responseValues(context);
  const family = asked ?? (kind === 'binary' ? 'bernoulli' : 'gaussian');
  if ((family === 'bernoulli' && kind !== 'binary') || (family === 'poisson' && kind === 'numbers'))
    throw new InputError(
      'bad-data',
      `With family=${choice} the response "${name}" must hold only ${FAMILIES[family].values}, but it has other values. ` +
        'Recode them, or choose another family.',
    );
  if (Math.min(nonzero, kind === 'binary' ? rows - nonzero : rows) < minGroupRows)
    throw new InputError(
      'constant-response',
      `The response "${name}" is constant but for fewer than ${counted(minGroupRows, 'row')}, which a sum would expose. Bring more rows.`,
    );
  if (!asked && kind === 'binary')
    context.notice(`Took ${name} as binomial: the model gives the log odds of ${classes?.[1] ?? '1'}.`);
  else if (!asked && kind === 'counts')
    context.notice(
      `Took ${name} as gaussian, though it holds whole numbers. For counts, set family=poisson.`,
    );
  return { name, family, moments: scaleOf(response) ?? indicatorScale(nonzero / rows), classes };
}
