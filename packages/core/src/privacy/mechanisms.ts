/** The only ways in which a private statistic travels: each adds noise, and has a cost that a site works out itself. */
import * as z from 'zod';
import type { Random } from '../base/random.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { concat } from '../math/linalg/vector.js';
import type { Precision } from '../protocol/ring.js';
import { COUNTS, defineStatistic, type Statistic } from '../protocol/statistic.js';
import { gaussianCost, selectionCost, summedGaussianCost } from './accountant.js';
import { BoundedRows, type Domain } from './bounded-rows.js';
import { discreteGaussian, exponentialPicks, MAX_NOISE_SCALE } from './samplers.js';
import type { AnyPrivateStatistic, Candidates, PrivateRanking, PrivateStatistic } from './statistic.js';

export type NoiseLocation = 'coordinator' | 'sites';

/** What a party fixes for a job, whatever it is asked later. */
export interface PrivacyTerms {
  domain: Domain;
  noise: NoiseLocation;
  /** The most sites whose noise may be counted on. */
  honestSites: number;
}

export const MAX_PRIVATE_ROWS = 2 ** 26;
export const MAX_GRAIN = 2 ** 16;
/** A sum up to this stays an exact integer when noise is added. */
export const MAX_SUM = 2 ** 51;
/** From here up, the noise of several sites differs from one Gaussian by less than 1e-60. */
export const MIN_SITE_NOISE = 4;

interface Asked<Params> {
  of: Params;
  /** The rows of all sites. */
  rows: number;
  grain: number;
  /** The standard deviation of each draw, or the scale of a selection. */
  scale: number;
}

export type Paid<Params> = Statistic<Params> & { cost(params: Params): number };

/** The parts that all mechanisms share. `extra` holds a mechanism's own parameters. */
function carrier<Params, Extra extends z.ZodRawShape>(
  statistic: PrivateStatistic<Params> | PrivateRanking<Params & Candidates>,
  { domain }: PrivacyTerms,
  extra: Extra,
): Statistic<Asked<Params> & z.infer<z.ZodObject<Extra>>> {
  const sum = statistic as PrivateStatistic<Params>;
  const largest = ({ of, rows, grain }: Asked<Params>): number => rows * sum.sensitivity(of, grain);
  const params = z.strictObject({
    of: sum.params,
    rows: z.int().min(1).max(MAX_PRIVATE_ROWS),
    grain: z.int().min(1).max(MAX_GRAIN),
    scale: z.int().min(1).max(MAX_NOISE_SCALE),
    ...extra,
  }) as z.ZodType as z.ZodType<Asked<Params> & z.infer<z.ZodObject<Extra>>>;
  return {
    name: sum.name,
    reveals: sum.reveals,
    params: params.refine((asked) => largest(asked) <= MAX_SUM),
    length: ({ of }) => sum.length(of),
    precision: (asked) => ({ bound: largest(asked), step: 1 }),
    compute(site: SiteRows, { of, rows, grain }) {
      // With this, no value can leave the ring, so no error depends on what the rows hold.
      if (site.count > rows) throw new Error('The request understates the number of rows.');
      return sum.compute(
        site.remember('bounded', () => new BoundedRows(site.raw, domain)),
        of,
        grain,
      );
    },
  };
}

function addNoise(values: Float64Array, { scale }: Asked<unknown>, random: Random): Float64Array {
  return values.map((value) => value + discreteGaussian(random, scale));
}

export function noiseAtCoordinator<Params>(
  statistic: PrivateStatistic<Params>,
  terms: PrivacyTerms,
): Paid<Asked<Params>> {
  return {
    ...carrier(statistic, terms, {}),
    cost: ({ of, grain, scale }) => gaussianCost(statistic.sensitivity(of, grain), scale),
    release: addNoise,
  };
}

const NOISY_SUMS: Precision = { bound: 2 * MAX_SUM, step: 1 };

export function noiseAtSites<Params>(
  statistic: PrivateStatistic<Params>,
  terms: PrivacyTerms,
): Paid<Asked<Params> & { honestSites: number }> {
  return {
    ...carrier(statistic, terms, { honestSites: z.int().min(1).max(terms.honestSites) }),
    precision: () => NOISY_SUMS,
    cost: ({ of, grain, scale, honestSites }) =>
      summedGaussianCost(statistic.sensitivity(of, grain), scale, honestSites, statistic.length(of)),
    perturb: addNoise,
  };
}

/**
 * Releases only the places of the picks. With a `floor`, one more candidate has that score; it has the last place,
 * and picks after it are withheld.
 */
export function selectionAtCoordinator<Params extends Candidates>(
  ranking: PrivateRanking<Params>,
  terms: PrivacyTerms,
): Paid<Asked<Params> & { picks: number; floor?: number }> {
  return {
    ...carrier<Params, { picks: z.ZodInt; floor: z.ZodOptional<z.ZodInt> }>(ranking, terms, {
      picks: z.int().min(1),
      floor: z.int().min(0).optional(),
    }),
    cost: ({ of, grain, scale, picks }) => selectionCost(ranking.sensitivity(of, grain), scale, picks),
    release(total, { of, scale, picks, floor }, random) {
      const scores = concat([ranking.scores(total, of), floor === undefined ? [] : [floor]]);
      const places = exponentialPicks(random, scores, scale, picks);
      const stop = places.indexOf(of.columns.length);
      return Float64Array.from(stop < 0 ? places : places.slice(0, stop));
    },
  };
}

/** For noise at the sites, where nobody holds exact totals: the sum of the scores that each site gives by itself. */
export function siteScores<Params extends Candidates>(
  ranking: PrivateRanking<Params>,
): PrivateStatistic<Params> {
  return {
    name: ranking.name,
    reveals: ranking.reveals,
    params: ranking.params,
    length: ({ columns }) => columns.length,
    unit: (params, grain) => ranking.unit(params, grain),
    sensitivity: (params, grain) => ranking.sensitivity(params, grain) * Math.sqrt(params.columns.length),
    compute: (rows, params, grain) => ranking.scores(ranking.compute(rows, params, grain), params),
  };
}

/** The number of rows, then for h = 1, 2, ... how many sites count on at most h honest ones. Both are public. */
export function census({ honestSites }: Pick<PrivacyTerms, 'honestSites'>): Paid<{ sites: number }> {
  return {
    ...defineStatistic({
      name: 'census',
      reveals: "the number of rows, and how many honest sites the sites' policies allow for",
      params: z.strictObject({ sites: z.int().min(honestSites) }),
      length: ({ sites }) => 1 + sites,
      precision: () => COUNTS,
      compute: ({ count }, { sites }) =>
        new Float64Array(1 + sites).fill(count, 0, 1).fill(1, honestSites, honestSites + 1),
    }),
    cost: () => 0,
  };
}

/** All that a site answers in a private job. With noise at the sites, none of it is free of noise but the census. */
export function mechanismsFor(
  statistics: readonly AnyPrivateStatistic[],
  terms: PrivacyTerms,
): Statistic<unknown>[] {
  const mechanisms = statistics.map((statistic) => {
    if (terms.noise === 'sites')
      return noiseAtSites(statistic.scores ? siteScores(statistic) : statistic, terms);
    return statistic.scores ? selectionAtCoordinator(statistic, terms) : noiseAtCoordinator(statistic, terms);
  });
  return [census(terms), ...mechanisms];
}
