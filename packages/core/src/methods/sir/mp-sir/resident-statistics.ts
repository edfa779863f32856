/** A resident population lies wholly at one site, which keeps its moments and sends only terms that add up over sites. */
import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { triangleLength } from '../../../math/linalg/dense.js';
import { axpy, concat, sum } from '../../../math/linalg/vector.js';
import { OptimalScoring, type Pass } from '../../../math/solvers/optimal-scoring.js';
import type { Precision } from '../../../protocol/ring.js';
import { COUNTS, defineStatistic } from '../../../protocol/statistic.js';
import {
  ownMoments,
  populationRows,
  populationSchema,
  withinSums,
} from '../../../statistics/population-rows.js';
import { basisRuleSchema } from '../../../statistics/response-basis.js';
import { dimensionTests, testedDimension, type DimensionTest } from '../../../toolkit/selectors/tests.js';

/** In place of a dimension. */
export const RESIDENT_FAULTS = { constant: -1, 'no-splines': -2, 'too-many': -3 };

/** Slopes grow as columns near collinearity, until the rank tolerance stops them, and the terms count rows. */
const SLOPES: Precision = { bound: 2 ** 110, step: 2 ** -70 };

interface Residents {
  columns: number;
  members: { scoring: OptimalScoring; dimension: number }[];
  /** For each budget, the members' latest passes. */
  tracks: Map<number, (Pass | undefined)[]>;
}

function residentsOf(rows: SiteRows): Residents {
  return rows.remember('residents', () => ({ columns: 0, members: [], tracks: new Map() }));
}

export function populationTests(scoring: OptimalScoring): DimensionTest[] {
  return dimensionTests(scoring.most, (k) => scoring.test(k));
}

/** The same rule wherever the population's moments are. A site has no more of a context than this. */
export function populationDimension(scoring: OptimalScoring, level: number, asked?: number): number {
  return testedDimension({ dimension: asked ?? 'auto' }, populationTests(scoring), level);
}

/** Each population's dimension or fault, and then whether the site has one with a direction. */
export const residentDimensions = defineStatistic({
  name: 'resident-dimensions',
  reveals:
    'the dimension of each population that lies at one site, and how many sites have such a population',
  optIn: 'residentPopulations',
  changesState: true,
  params: z.strictObject({
    columns: columnsSchema,
    rule: basisRuleSchema,
    level: z.number().gt(0).lt(1),
    populations: z.array(
      z.strictObject({ population: populationSchema, dimension: z.int().nonnegative().optional() }),
    ),
  }),
  length: ({ populations }) => populations.length + 1,
  precision: () => COUNTS,
  compute(all, { columns, rule, level, populations }) {
    const members: Residents['members'] = [];
    const found = populations.map(({ population, dimension: asked }) => {
      const rows = populationRows(all, population);
      if (rows.count === 0) return 0;
      const moments = ownMoments(rows, columns, {
        ...rule,
        least: Math.max(rule.least, all.context.minGroupRows),
      });
      if (typeof moments === 'string') return RESIDENT_FAULTS[moments];
      const scoring = new OptimalScoring(moments);
      const dimension = populationDimension(scoring, level, asked);
      if (dimension > scoring.most) return RESIDENT_FAULTS['too-many'];
      if (dimension > 0) members.push({ scoring, dimension });
      return dimension;
    });
    Object.assign(residentsOf(all), { columns: columns.length, members, tracks: new Map() });
    return concat([found, [Math.sign(members.length)]]);
  },
});

export function termsLength(weights: readonly number[]): number {
  const active = weights.filter((weight) => weight !== 0).length;
  return triangleLength(active) + 2 * active;
}

/** For each budget, how many populations lost a direction, and then {@link OptimalScoring.terms} of the next pass. */
export const residentTerms = defineStatistic({
  name: 'resident-terms',
  reveals:
    "at each pass, the columns' covariances weighted by products of slopes, and the squared slopes, summed over the populations that lie at one site each; single sites' parts may follow",
  optIn: 'residentPopulations',
  changesState: true,
  params: z.strictObject({
    first: z.boolean(),
    tracks: z.array(z.strictObject({ id: z.int().nonnegative(), weights: numbersSchema })),
  }),
  length: ({ tracks }) => sum(tracks.map(({ weights }) => 1 + termsLength(weights))),
  precision: () => SLOPES,
  compute(rows, { first, tracks }) {
    const { columns, members, tracks: passes } = residentsOf(rows);
    return concat(
      tracks.flatMap(({ id, weights }) => {
        if (weights.length !== columns) throw new Error('There must be one weight for each column.');
        const next = members.map(({ scoring, dimension }, m) => {
          if (first) return scoring.first(dimension);
          const pass = passes.get(id)?.[m];
          return pass && scoring.next(pass, weights);
        });
        passes.set(id, next);
        const terms = new Float64Array(termsLength(weights));
        next.forEach((pass, m) => {
          const own = pass ? members[m].scoring.terms(pass) : new Float64Array(terms.length);
          if (own.length !== terms.length) throw new Error('A column that has left cannot return.');
          axpy(terms, 1, own);
        });
        return [[next.filter((pass) => !pass).length], terms];
      }),
    );
  },
});

export const residentWithin = defineStatistic({
  name: 'resident-within',
  reveals:
    "on the selected columns, the covariance and SIR's kernel, summed over the populations that lie at one site each",
  optIn: 'residentPopulations',
  params: z.strictObject({ places: columnsSchema }),
  length: ({ places }) => 2 * triangleLength(places.length),
  precision: () => SLOPES,
  compute(rows, { places }) {
    const total = new Float64Array(2 * triangleLength(places.length));
    const { columns, members } = residentsOf(rows);
    if (places.some((place) => place >= columns)) throw new Error('No such column in this job.');
    for (const { scoring } of members) axpy(total, 1, withinSums(scoring.moments, places));
    return total;
  },
});
