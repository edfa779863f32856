import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import type { Remote } from '../../../core/src/concurrency.js';
import { uploadBytes, type Query } from '../../../core/src/federation/request.js';
import { siteRules } from '../../../core/src/fit/site-rules.js';
import { loadJob, type SignedJob } from '../../../core/src/network/job.js';
import { LIMITS } from '../../../core/src/network/limits.js';
import type { Setup } from '../../../core/src/network/messages.js';
import type { Study } from '../../../core/src/network/study.js';
import { freshKeyPair, JobKeys, keyPairFrom } from '../../../core/src/secure/job-keys.js';
import { rowTags } from '../../../core/src/site/row-tags.js';
import { SiteJob } from '../../../core/src/site/site-job.js';
import type { Fingerprint, JobData, Omitted } from './job-data.js';
import { openData, type EngineTools, type OpenedData } from './open-data.js';
import { refusal, type FullPolicy } from './policy.js';
import type { EngineData } from './site-data.js';

export interface Answer {
  upload: Uint8Array;
  statistics: string[];
}

interface Loaded extends OpenedData {
  study: Study;
  policy: FullPolicy;
}

/** All of a site's work that touches rows. It runs on a thread of its own, so its arguments are plain data. */
export class SiteEngine {
  readonly #tools: EngineTools;
  #loaded?: Loaded;
  readonly #data = new Map<string, JobData>();
  readonly #jobs = new Map<string, { site: SiteJob; sites: number }>();

  constructor(tools: EngineTools = {}) {
    this.#tools = tools;
  }

  load(study: Study, policy: FullPolicy, data: EngineData): void {
    this.#loaded = { study, policy, ...openData(study, policy, data, this.#tools) };
  }

  fingerprint(job: string): Fingerprint {
    return this.#dataOf(job).fingerprint();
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
    return this.#dataOf(job.id).omitted(job, skipped);
  }

  /** Makes a job ready for the round after `requests`. At FedSVD's first site, returns the sealed seeds. */
  async start(
    signed: SignedJob,
    secretKey: string,
    { keys, sealedSeed }: Setup,
    requests: readonly string[],
    skipped?: number,
  ): Promise<Uint8Array[]> {
    const { study, policy } = this.#site();
    const job = await loadJob(signed, study);
    const secret = hexToBytes(secretKey);
    const jobKeys = new JobKeys(
      job.hash,
      keyPairFrom(secret),
      keys.map(({ key }) => hexToBytes(key)),
    );
    const rules = { ...siteRules(job.plan, job.schema, job.cohort.length, policy.honestSites), masks: true };
    const site = new SiteJob(this.#dataOf(job.id).source(job, skipped), jobKeys, rules);
    let sealed: Uint8Array[] = [];
    // The seed follows from the job's secret key, so a restart deals the same one.
    if (rules.fedsvd && jobKeys.position === 0)
      sealed = site.dealSeed(sha256(concatBytes(secret, utf8ToBytes('fedslice/fedsvd-seed'))));
    else if (sealedSeed) site.acceptSeed(hexToBytes(sealedSeed));
    requests.forEach((request, i) => site.replay(i + 1, request));
    this.#jobs.set(job.id, { site, sites: keys.length });
    return sealed;
  }

  async answer(id: string, round: number, request: string): Promise<Answer> {
    const job = this.#jobs.get(id);
    if (!job) throw new Error('The job has not been started.');
    let statistics: string[] = [];
    const upload = await job.site.answer(round, request, (queries) => {
      this.#vet(queries, job.sites);
      statistics = [...new Set(queries.map(({ statistic }) => statistic.name))];
    });
    return { upload, statistics };
  }

  close(id: string): void {
    this.#jobs.delete(id);
    this.#data.get(id)?.release?.();
    this.#data.delete(id);
  }

  async #tags(signed: SignedJob): Promise<Uint32Array> {
    const job = await loadJob(signed, this.#site().study);
    const { rows, features, responses } = this.#dataOf(job.id).source(job);
    return rowTags(rows, [...features, ...responses]);
  }

  #vet(queries: readonly Query[], sites: number): void {
    for (const { statistic } of queries) {
      if (statistic.optIn && !this.#site().policy[statistic.optIn]) {
        throw refusal(statistic.optIn, `Its policy has not opted in to the statistic ${statistic.name}.`);
      }
    }
    if (uploadBytes(queries, sites) > LIMITS.uploadBytes)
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
