import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { counted, hashText, interruptible, type Remote } from '../../../core/src/entries/base.js';
import { responseSpecs, rowTags, type SiteRows } from '../../../core/src/entries/data.js';
import { siteRules, validationRules, type Validation } from '../../../core/src/entries/fit.js';
import {
  LIMITS,
  loadJob,
  type Job,
  type Setup,
  type SignedJob,
  type Study,
} from '../../../core/src/entries/network.js';
import {
  Discloser,
  freshKeyPair,
  JobKeys,
  keyPairFrom,
  SiteJob,
  uploadBytes,
  workOf,
  type Disclosure,
  type PooledCounts,
  type Query,
} from '../../../core/src/entries/site.js';
import { exposureHash } from './exposure.js';
import type { Exposure } from './history-entry.js';
import type { Fingerprint, JobData, Omitted } from './job-data.js';
import { howToAskLess } from './job-options.js';
import { openData, type EngineTools, type OpenedData } from './open-data.js';
import { refusal, type FullPolicy } from './policy.js';
import type { EngineData } from './site-data.js';

export interface Answer {
  upload: Uint8Array;
  statistics: string[];
  /** Absent in a private job, whose guards must not depend on the rows. */
  disclosure?: Disclosure;
  /** In a validation's last round, the figures of this site's own rows. They are no part of the upload. */
  figures?: Validation;
}

/** A smaller table may take as much work as one of this many cells, about 20 seconds by default. */
const MIN_CELLS = 4e5;

interface Loaded extends OpenedData {
  study: Study;
  policy: FullPolicy;
}

function discloserOf(
  { schema, plan, validation }: Job,
  exposure: Exposure,
  { minGroupRows }: FullPolicy,
): Discloser {
  const names = [schema.features, responseSpecs(schema)].map((specs) => specs.map(({ name }) => name));
  return new Discloser({
    table: hashText(JSON.stringify([exposureHash({ ...exposure, validation: undefined }), names])),
    response: schema.response?.name ?? '',
    recipe: JSON.stringify(
      (validation?.plans ?? [plan]).flatMap((each) => [each.method.name, each.methodOptions, each.seed]),
    ),
    minGroupRows,
  });
}

/** All of a site's work that touches rows. It runs on a thread of its own, so its arguments are plain data. */
export class SiteEngine {
  readonly #tools: EngineTools;
  #loaded?: Loaded;
  readonly #data = new Map<string, JobData>();
  readonly #jobs = new Map<string, { job: Job; site: SiteJob; discloser?: Discloser }>();
  readonly #figures = new Map<string, Validation>();
  #check?: () => void;

  constructor(tools: EngineTools = {}) {
    this.#tools = tools;
  }

  load(study: Study, policy: FullPolicy, data: EngineData): void {
    this.#loaded = { study, policy, ...openData(study, policy, data, this.#tools) };
  }

  /** From now on a computation stops once another thread raises this flag. */
  heed(flag: Int32Array): void {
    this.#check = () => {
      if (Atomics.load(flag, 0) !== 0) throw new Error('The job has ended.');
    };
  }

  fingerprint(job: string): Fingerprint {
    return interruptible(this.#check, () => this.#dataOf(job).fingerprint());
  }

  /** Of the first so many rows; undefined for a database, whose rows have no order. */
  prefix(rows: number): Fingerprint | undefined {
    return this.#site().held?.fingerprint(rows);
  }

  /** See {@link JobData.digest}. */
  digest(rows: number): number | undefined {
    return this.#site().held?.digest?.(rows);
  }

  /** A sample of the job's rows, by which they are known again in any order: the least tags that one row alone has. */
  async witnesses(signed: SignedJob, most: number): Promise<number[]> {
    const tags = (await this.#tags(signed)).sort();
    const found: number[] = [];
    for (let i = 0; i < tags.length && found.length < most; i++)
      if (tags[i] !== tags[i - 1] && tags[i] !== tags[i + 1]) found.push(tags[i]);
    return found;
  }

  /** Which of these witnesses are among the job's rows. */
  async present(signed: SignedJob, witnesses: readonly number[]): Promise<number[]> {
    const tags = await this.#tags(signed);
    return witnesses.filter((tag) => tags.includes(tag));
  }

  drawKeys(): { publicKey: string; secretKey: string } {
    const { publicKey, secretKey } = freshKeyPair();
    return { publicKey: bytesToHex(publicKey), secretKey: bytesToHex(secretKey) };
  }

  async omittedRows(signed: SignedJob, skipped?: number): Promise<Omitted> {
    const job = await loadJob(signed, this.#site().study);
    return interruptible(this.#check, () => this.#dataOf(job.id).omitted(job, skipped));
  }

  /** Makes a job ready for the round after `requests`. At FedSVD's first site, returns the sealed seeds. */
  async start(
    signed: SignedJob,
    secretKey: string,
    { keys, sealedSeed }: Setup,
    requests: readonly string[],
    exposure: Exposure,
  ): Promise<Uint8Array[]> {
    const { study, policy } = this.#site();
    const job = await loadJob(signed, study);
    const secret = hexToBytes(secretKey);
    const jobKeys = new JobKeys(
      job.hash,
      keyPairFrom(secret),
      keys.map(({ key }) => hexToBytes(key)),
    );
    const { plan, schema, cohort, validation } = job;
    const onFigures = (own: Validation): void => void this.#figures.set(job.id, own);
    const allowed = validation
      ? await validationRules(validation, schema, cohort.length, { onFigures })
      : siteRules(plan, schema, cohort.length, policy.honestSites);
    const rules = { ...allowed, masks: true };
    const site = new SiteJob(
      interruptible(this.#check, () => this.#dataOf(job.id).source(job, exposure.skipped)),
      jobKeys,
      rules,
    );
    let sealed: Uint8Array[] = [];
    // The seed follows from the job's secret key, so a restart deals the same one.
    if (rules.fedsvd && jobKeys.position === 0)
      sealed = site.dealSeed(sha256(concatBytes(secret, utf8ToBytes('fedslice/fedsvd-seed'))));
    else if (sealedSeed) site.acceptSeed(hexToBytes(sealedSeed));
    interruptible(this.#check, () => requests.forEach((request, i) => site.replay(i + 1, request)));
    this.#jobs.set(job.id, {
      job,
      site,
      discloser: job.plan.privacy ? undefined : discloserOf(job, exposure, policy),
    });
    return sealed;
  }

  /** Undefined if the job has not been started on this thread. */
  async answer(
    id: string,
    round: number,
    request: string,
    counts?: PooledCounts,
  ): Promise<Answer | undefined> {
    const started = this.#jobs.get(id);
    if (!started) return undefined;
    const { job, site, discloser } = started;
    const [statistics, disclosure] = [new Set<string>(), { releases: [], slicings: [], silenced: [] }];
    const upload = await interruptible(this.#check, () =>
      site.answer(round, request, {
        vet: (...seen) => this.#vet(job, ...seen),
        witness(query, rows, values) {
          statistics.add(query.statistic.name);
          discloser?.witness(disclosure, query, rows, values, counts);
        },
      }),
    );
    return {
      upload,
      statistics: [...statistics],
      disclosure: discloser && disclosure,
      figures: this.#figures.get(id),
    };
  }

  close(id: string): void {
    this.#jobs.delete(id);
    this.#figures.delete(id);
    this.#data.get(id)?.release?.();
    this.#data.delete(id);
  }

  async #tags(signed: SignedJob): Promise<Uint32Array> {
    const job = await loadJob(signed, this.#site().study);
    const { rows, features, responses } = this.#dataOf(job.id).source(job);
    return rowTags(rows, [...features, ...responses]);
  }

  #vet(job: Job, queries: readonly Query[], { count, raw }: SiteRows, covered: readonly SiteRows[]): void {
    const { policy } = this.#site();
    if (covered.some((rows) => rows.context.part && rows.count < policy.minRows))
      throw refusal(
        'minRows',
        `Without one of the folds it has fewer than ${counted(policy.minRows, 'usable row')}. Use more folds, or leave this site out.`,
      );
    for (const { statistic } of queries) {
      if (statistic.optIn && !policy[statistic.optIn]) {
        throw refusal(statistic.optIn, `Its policy has not opted in to the statistic ${statistic.name}.`);
      }
    }
    // Otherwise the options at which a site first refuses would give its size away.
    const rows = 2 ** (32 - Math.clz32(count - 1));
    const cells = Math.max(MIN_CELLS, rows * (raw.features.length + raw.responses.length));
    if (!(workOf(queries, rows) <= policy.maxWork * cells))
      throw refusal('maxWork', `A round would take more work than its policy allows. ${howToAskLess(job)}`);
    if (uploadBytes(queries, job.cohort.length) > LIMITS.uploadBytes)
      throw refusal('limits', 'The round asks for too large an upload.');
  }

  #dataOf(job: string): JobData {
    const data = this.#data.get(job) ?? this.#site().open();
    this.#data.set(job, data);
    return data;
  }

  #site(): Loaded {
    if (!this.#loaded) throw new Error('The engine has no data.');
    return this.#loaded;
  }
}

/** The engine as its callers see it, across the thread. */
export type Engine = Remote<SiteEngine>;
