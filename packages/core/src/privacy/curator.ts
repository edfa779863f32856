import { InputError } from '../base/errors.js';
import { descendingOrder, sum } from '../math/linalg/vector.js';
import type { Federation } from '../protocol/federation.js';
import type { Release } from './accountant.js';
import {
  census,
  MIN_SITE_NOISE,
  MAX_GRAIN,
  MAX_PRIVATE_ROWS,
  MAX_SUM,
  noiseAtCoordinator,
  noiseAtSites,
  selectionAtCoordinator,
  siteScores,
  type Paid,
  type PrivacyTerms,
} from './mechanisms.js';
import { MAX_NOISE_SCALE } from './samplers.js';
import type { Candidates, PrivateRanking, PrivateStatistic } from './statistic.js';

export interface Noisy {
  values: Float64Array;
  /** Of the noise on each value. */
  stdDev: number;
}

/** What to select, and at what cost. */
export interface Selection {
  picks: number;
  rho: number;
  /** What the best of idle columns would score. With noise at the coordinator, the picks end where none clearly beats it. */
  chanceScore?: number;
}

/** Held back, so that a site whose engine rounds the budget differently still agrees. */
const RESERVE = 1e-9;

function halvings(candidates: number, picks: number): number {
  return Math.max(1, Math.ceil(Math.log2(candidates / picks)));
}

/** All that a private method can see of the data: releases that it pays for, from one budget. */
export class Curator {
  readonly rows: number;
  readonly terms: PrivacyTerms;
  readonly releases: Release[] = [];
  readonly #federation: Federation;
  #left: number;

  private constructor(federation: Federation, terms: PrivacyTerms, rho: number, rows: number) {
    this.#federation = federation;
    this.terms = terms;
    this.#left = rho * (1 - RESERVE);
    this.rows = rows;
  }

  /** Counts the rows, and lowers `honestSites` to what every site's policy accepts. */
  static async open(federation: Federation, terms: PrivacyTerms, rho: number): Promise<Curator> {
    const [rows, ...limits] = await federation.sum(census(terms), { sites: federation.sites });
    if (rows > MAX_PRIVATE_ROWS)
      throw new InputError('too-large', `A private fit takes at most ${MAX_PRIVATE_ROWS} rows.`);
    const honestSites = Math.min(terms.honestSites, 1 + limits.findIndex((sites) => sites > 0));
    return new Curator(federation, { ...terms, honestSites }, rho, rows);
  }

  /** The budget that is not yet spent, as ρ. */
  get left(): number {
    return this.#left;
  }

  /** The total over all sites with Gaussian noise, for at most `rho`. Calls made before the next wait share a round. */
  async release<Params>(
    purpose: string,
    statistic: PrivateStatistic<Params>,
    of: Params,
    rho: number,
  ): Promise<Noisy> {
    const { rows, terms } = this;
    const { honestSites } = terms;
    const atSites = terms.noise === 'sites';
    const scaleAt = (grain: number): number =>
      this.#scale(statistic.sensitivity(of, grain), rho * (atSites ? honestSites : 1));
    let grain = MAX_GRAIN;
    while (
      grain > 1 &&
      (rows * statistic.sensitivity(of, grain) > MAX_SUM || scaleAt(grain) > MAX_NOISE_SCALE)
    )
      grain /= 2;
    const asked = { of, rows, grain, scale: Math.max(scaleAt(grain), atSites ? MIN_SITE_NOISE : 1) };
    const [mechanism, params]: [Paid<unknown>, unknown] = atSites
      ? [noiseAtSites(statistic, terms), { ...asked, honestSites }]
      : [noiseAtCoordinator(statistic, terms), asked];

    const unit = statistic.unit(of, grain);
    this.#pay({
      purpose,
      statistic: statistic.name,
      mechanism: 'gaussian',
      values: statistic.length(of),
      sensitivity: statistic.sensitivity(of, grain) / unit,
      scale: (asked.scale * Math.sqrt(atSites ? honestSites : 1)) / unit,
      rho: mechanism.cost(params),
    });
    const total = await this.#federation.sum(mechanism, params);
    const draws = atSites ? this.#federation.sites : 1;
    return { values: total.map((value) => value / unit), stdDev: (asked.scale * Math.sqrt(draws)) / unit };
  }

  /** Columns with high scores, the best first. */
  select<Params extends Candidates>(
    purpose: string,
    ranking: PrivateRanking<Params>,
    of: Params,
    selection: Selection,
  ): Promise<number[]> {
    return this.terms.noise === 'sites'
      ? this.#halve(purpose, ranking, of, selection)
      : this.#pick(purpose, ranking, of, selection);
  }

  /** About the lead in score that a column needs over all others to be selected. */
  lead<Params extends Candidates>(
    ranking: PrivateRanking<Params>,
    of: Params,
    { picks, rho }: Selection,
  ): number {
    const candidates = of.columns.length;
    const sensitivity = ranking.sensitivity(of, MAX_GRAIN) / ranking.unit(of, MAX_GRAIN);
    if (this.terms.noise === 'coordinator')
      return (sensitivity / Math.sqrt((2 * rho) / picks)) * (Math.log(candidates) + 1);
    const variance =
      (candidates * halvings(candidates, picks) * this.#federation.sites) /
      (2 * rho * this.terms.honestSites);
    return 2 * sensitivity * Math.sqrt(variance);
  }

  async #pick<Params extends Candidates>(
    purpose: string,
    ranking: PrivateRanking<Params>,
    of: Params,
    selection: Selection,
  ): Promise<number[]> {
    const { picks, rho, chanceScore } = selection;
    const [sensitivity, unit] = [ranking.sensitivity(of, MAX_GRAIN), ranking.unit(of, MAX_GRAIN)];
    const floor =
      chanceScore === undefined
        ? undefined
        : Math.round(unit * Math.hypot(chanceScore, this.lead(ranking, of, selection)));
    const params = {
      of,
      rows: this.rows,
      grain: MAX_GRAIN,
      scale: this.#scale(sensitivity, rho / picks),
      picks,
      floor,
    };
    const mechanism = selectionAtCoordinator(ranking, this.terms);
    this.#pay({
      purpose,
      statistic: ranking.name,
      mechanism: 'exponential',
      values: picks,
      sensitivity: sensitivity / unit,
      scale: params.scale / unit,
      rho: mechanism.cost(params),
    });
    return Array.from(await this.#federation.sum(mechanism, params), (place) => of.columns[place]);
  }

  /** Noisy scores of all candidates, then of the better half, and so on. Each round has less noise than the last. */
  async #halve<Params extends Candidates>(
    purpose: string,
    ranking: PrivateRanking<Params>,
    of: Params,
    { picks, rho }: Selection,
  ): Promise<number[]> {
    const rounds = halvings(of.columns.length, picks);
    let field = of.columns.map((column) => ({ column, evidence: 0 }));
    for (let round = 0; round < rounds; round++) {
      const columns = field.map(({ column }) => column);
      const { values, stdDev } = await this.release(
        purpose,
        siteScores(ranking),
        { ...of, columns },
        rho / rounds,
      );
      const scored = field.map(({ column, evidence }, j) => ({
        column,
        evidence: evidence + values[j] / stdDev ** 2,
      }));
      field = descendingOrder(scored.map(({ evidence }) => evidence))
        .slice(0, Math.max(picks, Math.ceil(field.length / 2)))
        .map((j) => scored[j]);
    }
    return field.slice(0, picks).map(({ column }) => column);
  }

  /** Rounded up with room to spare, so that shares which add up to the budget stay within it. */
  #scale(sensitivity: number, rho: number): number {
    return Math.ceil((sensitivity / Math.sqrt(2 * rho)) * (1 + RESERVE));
  }

  #pay(release: Release): void {
    if (!(release.rho <= this.#left)) {
      const spent = sum(this.releases.map(({ rho }) => rho));
      throw new Error(
        `The method asked for ρ = ${release.rho} after spending ${spent}, which is beyond its budget.`,
      );
    }
    this.#left -= release.rho;
    this.releases.push(release);
  }
}
