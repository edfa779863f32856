import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import type { Remote } from '../../../core/src/concurrency.js';
import { schemaSource } from '../../../core/src/data/encode.js';
import { inQuarter } from '../../../core/src/data/quarters.js';
import { uploadBytes, type Query } from '../../../core/src/federation/request.js';
import { siteRules } from '../../../core/src/fit/run.js';
import { range } from '../../../core/src/linalg/vector.js';
import { hashBytes } from '../../../core/src/network/hex.js';
import { jobColumns, readJob, type Job, type SignedJob } from '../../../core/src/network/job.js';
import { LIMITS } from '../../../core/src/network/limits.js';
import type { Setup } from '../../../core/src/network/messages.js';
import type { Study } from '../../../core/src/network/study.js';
import { freshKeyPair, JobKeys, keyPairFrom } from '../../../core/src/secure/job-keys.js';
import { SiteJob } from '../../../core/src/site/site-job.js';
import { refusal, type FullPolicy } from './policy.js';
import type { SiteData } from './site-data.js';

/** Tells whether a site's data have changed. It never leaves the site. */
export interface Fingerprint {
  rows: number;
  /** Each column's name and the hash of its values. */
  columns: [string, string][];
}

export function hashCells(cells: readonly unknown[]): Promise<string> {
  return hashBytes(utf8ToBytes(JSON.stringify(cells)));
}

/** The rows that a job leaves out. */
export interface Omitted {
  all: number[];
  /** How many are left out for their gaps, and how many others are held out of a trial. */
  forGaps: number;
  heldOut: number;
}

export interface Answer {
  upload: Uint8Array;
  statistics: string[];
}

/** All of a site's work that touches rows. It runs on a thread of its own, so its arguments are plain data. */
export class SiteEngine {
  #loaded?: { study: Study; policy: FullPolicy; data: SiteData };
  readonly #jobs = new Map<string, { site: SiteJob; sites: number }>();

  load(study: Study, policy: FullPolicy, data: SiteData): void {
    this.#loaded = { study, policy, data };
  }

  /** Of all rows, or of the first so many. Levels are hashed by name, so a study's new level changes nothing. */
  async fingerprint(rows: number = this.#site().data.rows): Promise<Fingerprint> {
    const { study, data } = this.#site();
    const columns: Fingerprint['columns'] = [];
    for (const column of study.columns) {
      const values = data.columns.get(column.name)?.subarray(0, rows);
      if (!values) continue;
      const cells = Array.from(values, (value) => ('levels' in column ? column.levels[value] : value));
      columns.push([column.name, await hashCells(cells)]);
    }
    return { rows, columns };
  }

  drawKeys(): { publicKey: string; secretKey: string } {
    const { publicKey, secretKey } = freshKeyPair();
    return { publicKey: bytesToHex(publicKey), secretKey: bytesToHex(secretKey) };
  }

  omittedRows(signed: SignedJob): Omitted {
    return this.#omittedRows(readJob(signed, this.#site().study));
  }

  /** Makes a job ready for the round after `requests`. At FedSVD's first site, returns the sealed seeds. */
  start(
    signed: SignedJob,
    secretKey: string,
    { keys, sealedSeed }: Setup,
    requests: readonly string[],
  ): Uint8Array[] {
    const { study, policy, data } = this.#site();
    const job = readJob(signed, study);
    const { all, forGaps } = this.#omittedRows(job);
    const omitted = new Set(all);
    const source = schemaSource(data.rows - omitted.size, job.schema, ({ name }) =>
      omitted.size > 0 ? this.#column(name).filter((_, row) => !omitted.has(row)) : this.#column(name),
    );
    const secret = hexToBytes(secretKey);
    const jobKeys = new JobKeys(
      job.hash,
      keyPairFrom(secret),
      keys.map(({ key }) => hexToBytes(key)),
    );
    const rules = { ...siteRules(job.plan, job.schema, job.cohort.length, policy.honestSites), masks: true };
    const site = new SiteJob({ ...source, omitted: forGaps }, jobKeys, rules);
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

  #omittedRows(job: Job): Omitted {
    const { rows } = this.#site().data;
    const { missing, holdOut } = job.plan.settings;
    const required =
      missing === 'mean' ? (job.schema.response ? [job.schema.response] : []) : jobColumns(job);
    const columns = job.plan.privacy ? [] : required.map(({ name }) => this.#column(name));
    const held = holdOut === undefined ? [] : inQuarter(rows, holdOut);
    const hasGap = (row: number): boolean => columns.some((values) => Number.isNaN(values[row]));
    const all = range(rows).filter((row) => held[row] || hasGap(row));
    const forGaps = all.filter((row) => !held[row]).length;
    return { all, forGaps, heldOut: all.filter((row) => !hasGap(row)).length };
  }

  #column(name: string): Float64Array {
    const values = this.#site().data.columns.get(name);
    if (!values) throw refusal('columns', `It does not allow ${name}.`);
    return values;
  }

  #site(): { study: Study; policy: FullPolicy; data: SiteData } {
    if (!this.#loaded) throw new Error('The engine has no data.');
    return this.#loaded;
  }
}

/** The engine as its callers see it, across the thread. */
export type Engine = Remote<SiteEngine>;
