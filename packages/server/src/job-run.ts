import { FederationError, hashText, InputError } from '../../core/src/entries/base.js';
import type { Validation } from '../../core/src/entries/fit.js';
import type { Model } from '../../core/src/entries/model.js';
import {
  jobKeyClaim,
  jobMethods,
  LIMITS,
  TRIAL_STAGE,
  VALIDATION_STAGE,
  verify,
  type FromSite,
  type Job,
  type JobStatus,
  type SignedKey,
  type Study,
} from '../../core/src/entries/network.js';
import type { Round } from '../../core/src/entries/site.js';
import type { Answers } from './answers.js';
import type { FitPool } from './fit-pool.js';
import type { Journal } from './journal.js';
import { Poll, type Question } from './poll.js';
import type { SiteLinks } from './site-links.js';

export interface RunParts {
  study: Study;
  stateFolder: string;
  journal: Journal;
  answers: Answers;
  links: SiteLinks;
  pool: FitPool;
}

/** One job at the coordinator, from the offer to the model. */
export class JobRun {
  readonly job: Job;
  readonly #parts: RunParts;
  readonly #names: string[];
  readonly #abort = new AbortController();
  readonly #onChange: () => void;
  readonly #deciding = new Set<string>();
  /** Sites that came online while keys were being gathered, perhaps after they had accepted. */
  readonly #returned = new Set<string>();
  #keys?: SignedKey[];
  #sealedSeeds: string[] = [];
  #poll?: Poll;
  #progress: Pick<JobStatus, 'state' | 'stage' | 'round' | 'bytes'> = {
    state: 'waiting',
    stage: 'gathering the sites',
    round: 0,
    bytes: 0,
  };

  /** With `keys`, the job was under way before a restart. */
  constructor(job: Job, keys: SignedKey[] | undefined, parts: RunParts, onChange: () => void) {
    this.job = job;
    this.#keys = keys;
    this.#parts = parts;
    this.#names = job.cohort.map(({ name }) => name);
    this.#onChange = onChange;
  }

  get status(): JobStatus {
    const { id, analyst, created } = this.job;
    const waitingFor = [...(this.#poll?.awaited ?? [])].flatMap((site): JobStatus['waitingFor'] => {
      if (!this.#parts.links.isOnline(site)) return [{ site, reason: 'offline' }];
      return this.#deciding.has(site) ? [{ site, reason: 'approval' }] : [];
    });
    return {
      id,
      analyst: analyst.name,
      method: jobMethods(this.job).join(', '),
      created,
      sites: this.#names,
      ...this.#progress,
      stage: this.stageNamed(this.#progress.stage),
      waitingFor,
    };
  }

  stageNamed(stage: string): string {
    if (this.job.validation) return VALIDATION_STAGE + stage;
    return this.job.plan.settings.holdOut === undefined ? stage : TRIAL_STAGE + stage;
  }

  run(): Promise<Model | Validation> {
    // However it ends, no question to the sites may stay open.
    return this.#run().finally(() => this.#abort.abort());
  }

  async #run(): Promise<Model | Validation> {
    const { study, stateFolder, pool } = this.#parts;
    if (this.#keys) for (const site of this.#names) this.#remind(site);
    else await this.#gatherKeys();
    if (this.job.plan.settings.aggregation === 'fedsvd') await this.#dealSeed();
    this.#advance({ state: 'queued', stage: 'waiting for its turn' });
    return pool.run(
      this.#abort.signal,
      (fitter) => ({
        // A failed upload shows as a failed round or a stopped thread.
        exchange: (round) =>
          this.#exchange(round, (upload) => void fitter.upload(upload).catch(() => undefined)),
        progress: (progress) => this.#advance(progress),
        withoutLinks: () => this.#names.filter((site) => this.#parts.links.lacks(site, 'links')),
      }),
      (fitter) => {
        this.#advance({ state: 'running', stage: 'starting' });
        return fitter.run(study, this.job.signed, stateFolder);
      },
    );
  }

  /** Makes `run` reject with this reason. */
  stop(reason: Error): void {
    this.#abort.abort(reason);
  }

  siteChanged(site: string): void {
    if (!this.#names.includes(site)) return;
    this.#deciding.delete(site);
    if (this.#parts.links.isOnline(site)) {
      if (this.#keys) this.#remind(site);
      else this.#returned.add(site);
      this.#poll?.ask(site);
    }
    this.#onChange();
  }

  receive(site: string, message: FromSite, body: Uint8Array): void {
    if (!this.#names.includes(site)) return;
    if (message.type === 'refuse') {
      const { rule, reason } = message;
      this.stop(
        new FederationError('refused', `The site ${site} refused the job (rule ${rule}). ${reason}`, {
          site,
          rule,
        }),
      );
    } else if (message.type === 'deciding') {
      this.#deciding.add(site);
      this.#onChange();
    } else {
      if (this.#deciding.delete(site)) this.#onChange();
      this.#poll?.receive(site, message, body);
    }
  }

  /** A site that may have restarted checks the job, its key and its data again before any round. */
  #remind(site: string): void {
    const key = this.#keys?.[this.#names.indexOf(site)].key;
    if (key) this.#parts.links.send(site, { type: 'offer', job: this.job.id, signed: this.job.signed, key });
  }

  async #gatherKeys(): Promise<void> {
    const { job } = this;
    const keys: SignedKey[] = [];
    await this.#ask({
      sites: this.#names,
      patienceMs: LIMITS.approvalMs,
      message: () => ({ type: 'offer', job: job.id, signed: job.signed }),
      take: async (site, message) => {
        if (message.type !== 'accept') return false;
        const { key, signature } = message;
        const place = this.#names.indexOf(site);
        const valid = await verify(job.cohort[place].key, jobKeyClaim(job, key), signature);
        if (valid) keys[place] ??= { key, signature };
        else this.#parts.links.drop(site, 'its key for a job is not signed');
        return valid;
      },
    });
    await this.#parts.journal.write({ signed: job.signed, status: this.status, keys });
    this.#keys = keys;
    for (const site of this.#returned) this.#remind(site);
  }

  #dealSeed(): Promise<void> {
    return this.#ask({
      sites: this.#names.slice(0, 1),
      patienceMs: LIMITS.roundMs,
      message: () => ({ type: 'deal', job: this.job.id, keys: this.#keys ?? [] }),
      take: (_, message) => {
        if (message.type !== 'dealt' || message.sealedSeeds.length !== this.#names.length - 1) return false;
        this.#sealedSeeds = message.sealedSeeds;
        return true;
      },
    });
  }

  async #exchange(
    { number, request, uploadBytes, counts }: Round,
    add: (upload: Uint8Array) => void,
  ): Promise<void> {
    if (
      uploadBytes > LIMITS.uploadBytes ||
      request.length > LIMITS.headerBytes / 2 ||
      number > LIMITS.rounds
    ) {
      throw new InputError(
        'too-large',
        `Round ${number} needs ${Math.ceil(uploadBytes / 1e6)} MB from each site. The limits are ${LIMITS.uploadBytes / 1e6} MB and ` +
          `${LIMITS.rounds} rounds: use fewer columns, or fedssir with its defaults.`,
      );
    }
    const hash = hashText(request);
    await this.#ask({
      sites: this.#names,
      patienceMs: LIMITS.roundMs,
      uploadBytes,
      message: (site) => {
        const sealedSeed = this.#sealedSeeds[this.#names.indexOf(site) - 1];
        const setup = number === 1 ? { keys: this.#keys ?? [], sealedSeed } : undefined;
        const told = this.#parts.links.takes(site, 'counts') ? counts : undefined;
        return { type: 'round', job: this.job.id, round: number, request, setup, counts: told };
      },
      take: (site, message, body) => {
        if (message.type !== 'upload' || message.round !== number || message.request !== hash) return false;
        if (body.length === uploadBytes) add(body);
        else this.#parts.links.drop(site, 'an upload has the wrong length');
        return body.length === uploadBytes;
      },
    });
    await this.#parts.answers.record(this.job.id, this.job.cohort);
  }

  async #ask(question: Omit<Question, 'offlineMs'>): Promise<void> {
    const poll = new Poll(
      { ...question, offlineMs: this.job.timeoutMs },
      this.#parts.links,
      this.#abort.signal,
    );
    this.#poll = poll;
    if (this.status.waitingFor.length > 0) this.#onChange();
    await poll.done;
  }

  #advance(progress: Partial<JobStatus>): void {
    this.#progress = { ...this.#progress, ...progress };
    this.#onChange();
  }
}
