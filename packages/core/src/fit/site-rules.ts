/** What a site needs to know of a fit, without the coordinator's part. */
import { InputError } from '../base/errors.js';
import type { Schema } from '../data/schema.js';
import { rhoFor } from '../privacy/accountant.js';
import { mechanismsFor } from '../privacy/mechanisms.js';
import type { Statistic } from '../protocol/statistic.js';
import type { SiteRules } from '../site/site-job.js';
import {
  columnCounts,
  columnFingerprints,
  columnSquares,
  columnSums,
  levelCounts,
  standardize,
} from '../statistics/columns.js';
import { columnExceptions } from '../statistics/exceptions.js';
import { LINK_STATISTICS } from '../statistics/link.js';
import type { AnyMethod, Method, MethodOptions } from '../toolkit/method.js';
import type { FitPlan } from './options.js';
import { privacyTerms } from './private.js';

export const PREPARATION_STATISTICS = [
  columnCounts,
  levelCounts,
  columnExceptions,
  columnSums,
  columnSquares,
  standardize,
  columnFingerprints,
];

export function takesLink({ responses, predicts }: Method<MethodOptions>): boolean {
  return responses.length > 0 && !predicts;
}

/** The method's own, and those of its model's link. */
export function statisticsOf(method: Method<MethodOptions>): Statistic<unknown>[] {
  return [...new Set([...method.statistics, ...(takesLink(method) ? LINK_STATISTICS : [])])];
}

/** What a site may be asked in this fit. `mostHonest` is its own limit on the sites that are assumed honest. */
export function siteRules(
  plan: FitPlan,
  schema: Schema,
  sites: number,
  mostHonest: number = sites,
): Omit<SiteRules, 'masks'> {
  const common = { minGroupRows: plan.settings.minGroupRows, fedsvd: plan.settings.aggregation === 'fedsvd' };
  if (!plan.privacy)
    return {
      ...common,
      statistics: [...PREPARATION_STATISTICS, ...statisticsOf(plan.method)],
    };
  const terms = privacyTerms(plan, schema, sites);
  const honestSites = Math.min(terms.honestSites, mostHonest);
  return {
    ...common,
    statistics: mechanismsFor(plan.method.statistics, { ...terms, honestSites }),
    budget: rhoFor(plan.privacy),
  };
}

export function checkResponseType({ method }: FitPlan, { response }: Schema): void {
  if (!response?.levels || method.responses.includes('classes')) return;
  throw new InputError(
    'bad-data',
    `${method.name} needs a numeric response, but "${response.name}" has classes. Use save.`,
  );
}

/** What the total of each statistic in a method's fit reveals, by the statistic's name. */
export function revealedBy(method: AnyMethod): Map<string, string> {
  const statistics = method.private
    ? method.statistics
    : [...PREPARATION_STATISTICS, ...statisticsOf(method)];
  return new Map(statistics.flatMap(({ name, reveals }) => (reveals ? [[name, reveals]] : [])));
}
