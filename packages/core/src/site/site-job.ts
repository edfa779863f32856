import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { FederationError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { Random } from '../base/random.js';
import { isPartOf, rowsWithout, type Part, type Split } from '../data/rows/parts.js';
import type { RowSource } from '../data/rows/row-source.js';
import { SiteRows } from '../data/rows/site-rows.js';
import { sum } from '../math/linalg/vector.js';
import type { JobKeys } from '../protocol/job-keys.js';
import { layOut, requestSchema, type Query } from '../protocol/request.js';
import { carry, digitsToBytes, encode } from '../protocol/ring.js';
import type { Statistic } from '../protocol/statistic.js';

export interface SiteRules {
  /** All that this job may ask. */
  statistics: readonly Statistic<unknown>[];
  minGroupRows: number;
  fedsvd: boolean;
  /** False only in simulation, for Monte Carlo studies. The sums are the same to the last bit. */
  masks: boolean;
  /** In a private job, the ρ that all its requests together may cost. */
  budget?: number;
  /** The ways in which a request may leave rows out, each at most once and in this order. None by default. */
  splits?: readonly Split[];
}

/** What a deployed site does beside computing a round. Either may throw, and nothing is then sent. */
export interface RoundChecks {
  /** Sees the queries before any is computed, with all the site's rows and with those of each query that has any here. */
  vet(queries: readonly Query[], rows: SiteRows, covered: readonly SiteRows[]): void;
  /** Sees this site's own part of each sum. */
  witness(query: Query, rows: SiteRows, values: Float64Array): void;
}

/** One site's part in one job. Nothing leaves it but what its methods return. */
export class SiteJob {
  readonly #rows: SiteRows;
  readonly #keys: JobKeys;
  readonly #rules: SiteRules;
  #answered = 0;
  #spent = 0;
  /** Covers every request so far: sites that were ever asked different things have masks that do not cancel. */
  #transcript: Uint8Array = new Uint8Array(0);

  constructor(source: RowSource, keys: JobKeys, rules: SiteRules) {
    const { position, sites } = keys;
    this.#rows = new SiteRows(source, { position, sites, minGroupRows: rules.minGroupRows });
    this.#keys = keys;
    this.#rules = rules;
  }

  /** At the first site: keeps FedSVD's seed, and seals it for each of the other sites, in order. */
  dealSeed(seed: Uint8Array): Uint8Array[] {
    this.#keepSeed(seed);
    return range(this.#keys.sites - 1).map((i) => this.#keys.seal(i + 1, seed));
  }

  acceptSeed(sealed: Uint8Array): void {
    this.#keepSeed(this.#keys.open(0, sealed));
  }

  /** The masked upload for a round. Each round is answered once and in order, so no mask covers two messages. */
  async answer(round: number, request: string, checks?: RoundChecks): Promise<Uint8Array> {
    const queries = this.#advance(round, request);
    const covered = queries.map((query) => this.#rowsOf(query));
    checks?.vet(
      queries,
      this.#rows,
      covered.filter((rows) => rows !== undefined),
    );
    const { digits, parts } = layOut(queries, this.#keys.sites);
    let noise: Random | undefined;
    queries.forEach((query, i) => {
      const [{ statistic, params }, rows] = [query, covered[i]];
      // A site that is left out sends masks alone.
      if (!rows) return;
      let values = statistic.compute(rows, params);
      if (values.length !== statistic.length(params)) {
        throw new Error(`The statistic "${statistic.name}" has the wrong length.`);
      }
      checks?.witness(query, rows, values);
      if (statistic.perturb) {
        noise ??= new Random(this.#keys.noiseKey(round, this.#transcript));
        values = statistic.perturb(values, params, noise);
      }
      encode(values, parts[i].ring, parts[i].digits, statistic.name);
    });
    if (this.#rules.masks) await this.#keys.mask(digits, round, this.#transcript);
    for (const part of parts) carry(part.digits, part.ring);
    return digitsToBytes(digits);
  }

  /** Rebuilds the state that answering a round left, without answering it. */
  replay(round: number, request: string): void {
    const queries = this.#advance(round, request);
    const covered = queries.map((query) => this.#rowsOf(query));
    queries.forEach(({ statistic, params }, i) => {
      if (statistic.changesState && covered[i]) statistic.compute(covered[i], params);
    });
  }

  #rowsOf({ without = [] }: Query): SiteRows | undefined {
    return without.reduce<SiteRows | undefined>((rows, part) => rows && rowsWithout(rows, part), this.#rows);
  }

  #checkParts(without: readonly Part[]): void {
    let next = 0;
    for (const split of this.#rules.splits ?? [])
      if (next < without.length && isPartOf(without[next], split)) next++;
    if (next < without.length) throw new Error('This job may not leave out these rows.');
  }

  #advance(round: number, request: string): Query[] {
    if (round !== this.#answered + 1) throw new Error(`Expected round ${this.#answered + 1}, not ${round}.`);
    const queries = this.#read(request);
    this.#charge(queries);
    this.#answered = round;
    this.#transcript = sha256(concatBytes(this.#transcript, utf8ToBytes(request)));
    return queries;
  }

  #charge(queries: readonly Query[]): void {
    const { budget } = this.#rules;
    if (budget === undefined) return;
    this.#spent += sum(queries.map(({ statistic, params }) => statistic.cost?.(params) ?? Infinity));
    if (!(this.#spent <= budget))
      throw new FederationError('refused', "The requests cost more than the job's epsilon and delta allow.", {
        rule: 'overspent',
      });
  }

  /** The request's statistics, once each is known to be this job's and to have valid parameters. */
  #read(request: string): Query[] {
    return requestSchema.parse(JSON.parse(request)).map((query) => {
      const statistic = this.#rules.statistics.find(({ name }) => name === query.statistic);
      if (!statistic) throw new Error(`This job may not ask for the statistic "${query.statistic}".`);
      this.#checkParts(query.without ?? []);
      return { ...query, statistic, params: statistic.params.parse(query.params) };
    });
  }

  #keepSeed(seed: Uint8Array): void {
    if (!this.#rules.fedsvd) throw new Error('This job does not use FedSVD.');
    this.#rows.context.sharedSeed = seed;
  }
}
