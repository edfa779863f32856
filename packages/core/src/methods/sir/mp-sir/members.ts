/** Each population's basis, moments and dimension. */
import { counted, InputError } from '../../../base/errors.js';
import { scale } from '../../../math/linalg/vector.js';
import { momentsOf, OptimalScoring } from '../../../math/solvers/optimal-scoring.js';
import {
  basisSize,
  searchBasis,
  type BasisRule,
  type ResponseBasis,
} from '../../../statistics/response-basis.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { pooledSearch, responseCounter } from '../../../toolkit/quantiles.js';
import { namesOf, type Group } from './census.js';
import type { MpSirOptions } from './options.js';
import { populationDimension, RESIDENT_FAULTS, residentDimensions } from './resident-statistics.js';
import { populationProducts } from './statistics.js';

export interface Member extends Group {
  dimension: number;
  /** Absent for a resident, whose site has it. */
  scoring?: OptimalScoring;
}

export interface Setting {
  context: FitContext;
  options: MpSirOptions;
  columns: number[];
  rule: BasisRule;
}

export function basisRule(
  { response, minGroupRows }: FitContext,
  { basis, slices }: MpSirOptions,
): BasisRule {
  if (!response) throw new Error('mp-sir needs a response.');
  if (basis === 'bspline' && (response.type === 'classes' || slices < 4))
    refuseOption('basis=bspline needs a numeric response, and slices of 4 or more. Set basis=slices.');
  return { kind: basis, size: slices, least: minGroupRows, response };
}

function refusal(fault: string, { name, asked }: Group, { least }: BasisRule): InputError {
  if (fault === 'constant')
    return new InputError(
      'constant-response',
      `In ${name} the response does not form two groups of at least ${counted(least, 'row')}: it is constant, or nearly so. Merge or remove such a population.`,
    );
  if (fault === 'no-splines')
    return new InputError(
      'bad-option',
      `In ${name} the response has too many ties or too few rows for splines. Set basis=slices.`,
    );
  return new InputError(
    'too-many-directions',
    `Asked for ${asked} directions, but the columns and the response's basis give fewer in ${name}. Ask for fewer, or for more slices if the response has more values.`,
  );
}

async function chooseBases({ context, rule }: Setting, groups: readonly Group[]): Promise<ResponseBasis[]> {
  const found = await Promise.all(
    groups.map(({ population, rows }) =>
      pooledSearch(responseCounter(context.federation, population), searchBasis(rows, rule)),
    ),
  );
  const choices = found.map((choice, g) => {
    if (typeof choice === 'string') throw refusal(choice, groups[g], rule);
    return choice;
  });
  const sliced = groups.filter((_, g) => 'cuts' in choices[g].basis);
  if (rule.kind === 'auto' && rule.response.type === 'number' && rule.size >= 4 && sliced.length > 0)
    context.notice(
      `In ${namesOf(sliced)} the response has too many ties or too few rows for splines, so it was sliced.`,
    );
  const merged = groups.filter((_, g) => choices[g].merged);
  if (merged.length > 0)
    context.notice(
      `In ${namesOf(merged)}, slices with fewer than ${counted(rule.least, 'row')} joined others.`,
    );
  return choices.map(({ basis }) => basis);
}

/** Populations whose moments are summed over the sites. */
export async function spreadMembers(setting: Setting, all: readonly Group[]): Promise<Member[]> {
  const groups = all.filter(({ resident }) => !resident);
  const { context, options, columns, rule } = setting;
  context.stage('basis');
  const bases = await chooseBases(setting, groups);
  context.stage('moments');
  const total = context.rows;
  const sums = await Promise.all(
    groups.map(({ population }, g) =>
      context.federation.sum(populationProducts, { columns, total, population, basis: bases[g] }),
    ),
  );
  return groups.map((group, g) => {
    const products = scale(sums[g].slice(), total / group.rows);
    const scoring = new OptimalScoring(momentsOf(products, group.rows, columns.length, basisSize(bases[g])));
    const dimension = populationDimension(scoring, options.level, group.asked);
    if (dimension > scoring.most) throw refusal('too-many', group, rule);
    return { ...group, dimension, scoring };
  });
}

/** Populations whose moments stay at their sites, and how many sites have one with a direction. */
export async function residentMembers(
  { context, options, columns, rule }: Setting,
  all: readonly Group[],
): Promise<{ members: Member[]; sites: number }> {
  const groups = all.filter(({ resident }) => resident);
  if (groups.length === 0) return { members: [], sites: 0 };
  if (options.form !== 'joint')
    refuseOption(
      `With form=${options.form} each population is fitted by itself, and one site has all rows of ${namesOf(groups)}, ` +
        "so the sums would be that site's own. Set form=joint, or run the fit at that site alone.",
    );
  context.notice(
    `One site has all rows of ${groups.length > 1 ? 'each of ' : ''}${namesOf(groups)}, so the sums can reveal parts of that site's own statistics.`,
  );
  const populations = groups.flatMap(({ population, asked }) =>
    population ? { population, dimension: asked } : [],
  );
  const found = await context.federation.sum(residentDimensions, {
    columns,
    rule,
    level: options.level,
    populations,
  });
  const members = groups.map((group, g) => {
    const fault = Object.entries(RESIDENT_FAULTS).find(([, code]) => code === found[g]);
    if (fault) throw refusal(fault[0], group, rule);
    return { ...group, dimension: found[g] };
  });
  return { members, sites: found[groups.length] };
}
