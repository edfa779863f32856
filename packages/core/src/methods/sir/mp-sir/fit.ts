import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { spreadOver } from '../../../math/linalg/columns.js';
import {
  dense,
  fromRows,
  rowRange,
  toRows,
  triangleLength,
  unpackTriangles,
} from '../../../math/linalg/dense.js';
import { generalizedEigen } from '../../../math/linalg/eigen.js';
import { spreadEntries } from '../../../math/linalg/places.js';
import { axpy, descendingOrder, scale, sum } from '../../../math/linalg/vector.js';
import type { PopulationGroup } from '../../../model/populations.js';
import { withinSums } from '../../../statistics/population-rows.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { noDirections, type Importance } from '../shared/loadings.js';
import { namesOf, takeCensus } from './census.js';
import { basisRule, residentMembers, spreadMembers, type Member, type Setting } from './members.js';
import type { MpSirOptions } from './options.js';
import { populationTests, residentWithin } from './resident-statistics.js';
import { shrink, type Shrinkage } from './shrink.js';

export interface MpSirDiagnostics {
  /** These three are there if the populations select columns together. */
  tuning?: Tuning;
  iterations?: number;
  importance?: Importance[];
  /** If all rows are one population. */
  tests?: DimensionTest[];
  populations?: { level: string; tests?: DimensionTest[]; tau?: number }[];
}

/** So many eigenvalues are reported beyond those of the directions. */
const SPARE_EIGENVALUES = 3;

/** From the columns that may be summed to all. */
function widen({ context, columns }: Setting, values: ArrayLike<number>): number[] {
  return [...spreadEntries(values, columns, context.columns.length)];
}

/** The populations whose terms are summed. Those of a single site's residents would be that site's own, so they stay out. */
function contributors({ context }: Setting, members: readonly Member[], residentSites: number): Member[] {
  const found = members.filter(({ dimension }) => dimension > 0);
  const [residents, spread] = [true, false].map((wanted) =>
    found.filter(({ resident }) => resident === wanted),
  );
  if (residents.length === 0) return found;
  if (residentSites === 1 && spread.length === 0)
    throw new InputError(
      'bad-data',
      `Only ${namesOf(residents)} has a direction, and one site has all those rows, so the sums would be that site's own. Run the fit at that site alone, or set populationDimensions.`,
    );
  context.notice(
    `The directions of ${namesOf(residents)} stay at the one site that has each population's rows, where transform and predict rebuild them.`,
  );
  if (residentSites === 2)
    context.notice(
      "Two sites have populations of their own. Given the sums, each could work out the other's part.",
    );
  if (residentSites > 1) return found;
  context.notice(
    `The columns were selected without ${namesOf(residents)}: no other site has a population of its own whose terms could hide that site's in a sum.`,
  );
  return spread;
}

/** The directions that serve all populations best: SIR on the selected columns, with moments pooled within populations. */
async function commonDirections(
  setting: Setting,
  members: readonly Member[],
  places: number[],
  dimension: number,
): Promise<Pick<Estimate, 'directions' | 'eigenvalues'>> {
  const { context, columns } = setting;
  const sums = new Float64Array(2 * triangleLength(places.length));
  if (members.some(({ resident }) => resident))
    sums.set(await context.federation.sum(residentWithin, { places }));
  for (const { scoring } of members) if (scoring) axpy(sums, 1, withinSums(scoring.moments, places));
  scale(sums, 1 / sum(members.map(({ rows }) => rows)));
  const [covariance, kernel] = unpackTriangles(sums, places.length);
  const { values, vectors } = generalizedEigen(kernel, covariance);
  if (values.length < dimension)
    throw new InputError(
      'too-many-directions',
      `The selected columns do not carry ${dimension} directions. Ask for fewer.`,
    );
  const selected = places.map((place) => columns[place]);
  return {
    directions: spreadOver(rowRange(vectors, 0, dimension), selected, context.columns.length),
    eigenvalues: values.slice(0, dimension + SPARE_EIGENVALUES).map((value) => Math.max(0, value)),
  };
}

function groupOf(
  setting: Setting,
  { level, name, rows, dimension, scoring }: Member,
  shrinkage?: Shrinkage,
): PopulationGroup {
  if (!scoring) return { level, rows, dimension };
  const directions = shrinkage && dimension > 0 ? scoring.replay(dimension, shrinkage.history) : dense(0, 0);
  if (!directions)
    throw new InputError(
      'too-many-directions',
      `In ${name} the selected columns do not carry ${dimension} directions. Ask for fewer.`,
    );
  return {
    level,
    rows,
    dimension,
    center: widen(setting, scoring.moments.mean),
    directions: toRows(directions).map((loadings) => widen(setting, loadings)),
    eigenvalues: scoring.eigenvalues,
  };
}

function diagnosticsOf(
  { context, columns }: Setting,
  { alpha, history, tuning }: Shrinkage,
): MpSirDiagnostics {
  const importance = descendingOrder(alpha)
    .filter((place) => alpha[place] > 0)
    .map((place) => ({ column: context.names[columns[place]], score: alpha[place] }));
  return { tuning, iterations: history.length, importance };
}

export async function fit(context: FitContext, options: MpSirOptions): Promise<Estimate<MpSirDiagnostics>> {
  const rule = basisRule(context, options);
  const { groups, columns } = await takeCensus(context, options);
  const setting = { context, options, columns, rule };
  const residents = await residentMembers(setting, groups);
  const spread = await spreadMembers(setting, groups);
  const members = groups.flatMap(({ level }) =>
    [...residents.members, ...spread].filter((member) => member.level === level),
  );
  const dimension = Math.max(...members.map((member) => member.dimension));

  context.stage('selection');
  const active = contributors(setting, members, residents.sites);
  const joint = options.form === 'joint' || members.length === 1;
  const shared = joint && dimension > 0 ? await shrink(setting, active, dimension) : undefined;
  const fits: (Shrinkage | undefined)[] = [];
  for (const member of members)
    fits.push(joint || member.dimension === 0 ? shared : await shrink(setting, [member], member.dimension));
  const fitted = members.map((member, m) => groupOf(setting, member, fits[m]));
  const converged = fits.every((each) => each?.converged ?? true);
  const diagnostics = shared ? diagnosticsOf(setting, shared) : {};

  if (!context.population) {
    const [{ directions = [], eigenvalues = [] }] = fitted;
    return {
      directions: fromRows(directions, context.columns.length),
      eigenvalues,
      converged,
      diagnostics: { ...diagnostics, tests: members[0].scoring && populationTests(members[0].scoring) },
    };
  }
  const places = range(columns.length).filter((place) => fits.some((each) => each && each.alpha[place] > 0));
  const weights = shared && [columns.map(() => 1), ...shared.history].map((step) => widen(setting, step));
  const kept = residents.members.some((member) => member.dimension > 0);
  return {
    ...(dimension > 0
      ? await commonDirections(setting, active, places, dimension)
      : noDirections(context, {})),
    populations: {
      column: context.population.column,
      groups: fitted,
      rebuild: kept && weights ? { basis: rule, weights } : undefined,
    },
    converged,
    diagnostics: {
      ...diagnostics,
      populations: members.map((member, m) => ({
        level: member.level,
        tests: member.scoring && populationTests(member.scoring),
        tau: fits[m]?.tuning.chosen,
      })),
    },
  };
}
