import {
  deferred,
  FederationError,
  InputError,
  messageOf,
  TaskQueue,
  toError,
  toFailure,
  type Deferred,
} from '../../core/src/entries/base.js';
import {
  LIMITS,
  readJob,
  studyHash,
  verifyJob,
  type FromSite,
  type Job,
  type JobStatus,
  type Log,
  type Party,
  type SignedJob,
  type SignedKey,
} from '../../core/src/entries/network.js';
import { JobRun, type RunParts } from './job-run.js';
import type { JournalEntry } from './journal.js';

const LISTED_JOBS = 200;
const ENDED: readonly JobStatus['state'][] = ['done', 'failed', 'cancelled'];

type Outcome = Pick<JournalEntry, 'status' | 'model'>;
type Watcher = (status: JobStatus) => void;

interface OpenJob {
  run: JobRun;
  watchers: Set<Watcher>;
  /** Resolves once the outcome is in the journal, or to nothing at a shutdown. */
  ended: Deferred<Outcome | undefined>;
}

function failedWith(status: JobStatus, error: unknown): Outcome {
  const failure = toFailure(error);
  return {
    status: {
      ...status,
      state: failure.code === 'cancelled' ? 'cancelled' : 'failed',
      waitingFor: [],
      failure,
    },
  };
}

/** All jobs of a study: those that are open, in memory, and those that have ended, in the journal. */
export class Jobs {
  readonly #parts: RunParts;
  readonly #log: Log;
  readonly #open = new Map<string, OpenJob>();
  readonly #ended = new Map<string, JobStatus>();
  /** Outcomes that the journal could not take. */
  readonly #unsaved = new Map<string, Outcome>();
  /** Sites and jobs for which a model is being read, so that repeating a hello costs nothing. */
  readonly #reading = new Set<string>();
  readonly #submissions = new TaskQueue();
  readonly #shutdown = new Error('The coordinator is shutting down.');
  #closed = false;

  constructor(parts: RunParts, log: Log) {
    this.#parts = parts;
    this.#log = log;
  }

  /** Reads the journal, and resumes the open jobs in the order in which they were made. */
  async resume(abandonJobs: boolean): Promise<void> {
    const { journal, answers, study } = this.#parts;
    const open: JournalEntry[] = [];
    const answered: JobStatus[] = [];
    const thisStudy = studyHash(study);
    for (const id of await journal.ids()) {
      const entry = await journal.read(id);
      if (entry && !ENDED.includes(entry.status.state)) open.push(entry);
      else if (entry) {
        this.#ended.set(id, entry.status);
        await journal.forgetSums(id);
        // A job names its sites, and only its own study says which keys those were.
        if (entry.status.bytes > 0 && entry.signed.body.includes(`"study":"${thisStudy}"`))
          answered.push(entry.status);
      }
    }
    await answers.load();
    // An earlier release kept the journal alone.
    for (const { id, sites } of answered.sort((a, b) => a.created.localeCompare(b.created)))
      await answers.record(
        id,
        study.sites.filter(({ name }) => sites.includes(name)),
      );
    open.sort((a, b) => a.status.created.localeCompare(b.status.created));
    const resumed: OpenJob[] = [];
    for (const { signed, status, keys } of open) {
      try {
        resumed.push(this.#prepare(readJob(signed, study), keys));
      } catch (error) {
        if (!abandonJobs) {
          throw new InputError(
            'bad-option',
            `Job ${signed.id} is open and cannot be resumed. ${messageOf(error)} Start with the earlier study file and plugins, or with --abandon-jobs.`,
          );
        }
        await this.#finish(signed, failedWith(status, error));
      }
    }
    for (const job of resumed) {
      this.#start(job);
      this.#log('info', 'job-resumed', { job: job.run.job.id });
    }
  }

  list(): JobStatus[] {
    const all = [...this.#ended.values(), ...[...this.#open.values()].map(({ run }) => run.status)];
    return all
      .sort((a, b) => b.created.localeCompare(a.created))
      .filter(({ id }, i) => i < LISTED_JOBS || this.#open.has(id));
  }

  /** A job that is submitted again is still one job. */
  submit(analyst: Party, signed: SignedJob): Promise<void> {
    return this.#submissions.run(async () => {
      const job = await verifyJob(signed, this.#parts.study);
      if (job.analyst.key !== analyst.key)
        throw new FederationError('denied', 'An analyst may submit only jobs that they signed.');
      if (this.#closed || this.#open.has(job.id) || this.#ended.has(job.id)) return;
      if (this.#open.size >= LIMITS.openJobs) {
        throw new FederationError(
          'denied',
          `${LIMITS.openJobs} jobs are open, which is the limit. Wait, or cancel some.`,
        );
      }
      const open = this.#prepare(job, undefined);
      await this.#parts.journal.write({ signed, status: open.run.status });
      this.#log('info', 'job-submitted', {
        job: job.id,
        analyst: analyst.name,
        method: job.plan.method.name,
      });
      if (!this.#closed) this.#start(open);
    });
  }

  /** The model, once there is one. `watcher` hears of progress until then, or until `signal` aborts. */
  async result(id: string, watcher: Watcher, signal: AbortSignal): Promise<unknown> {
    const open = this.#open.get(id);
    const unwatch = (): void => void open?.watchers.delete(watcher);
    signal.addEventListener('abort', unwatch);
    if (open) watcher(open.run.status);
    open?.watchers.add(watcher);
    const { status, model } = await this.#outcome(id).finally(() =>
      signal.removeEventListener('abort', unwatch),
    );
    if (status.failure) throw toError(status.failure);
    return model;
  }

  async cancel(id: string, analyst: Party): Promise<JobStatus> {
    this.#open
      .get(id)
      ?.run.stop(new FederationError('cancelled', `The job was cancelled by ${analyst.name}.`));
    return (await this.#outcome(id)).status;
  }

  siteChanged(site: string): void {
    for (const { run } of this.#open.values()) run.siteChanged(site);
  }

  receive(site: string, message: FromSite, body: Uint8Array): void {
    if (message.type !== 'hello') return this.#open.get(message.job)?.run.receive(site, message, body);
    for (const id of message.open) if (!this.#open.has(id)) void this.#tellMissedEnd(site, id);
  }

  /** Stops every job where it is. The journal resumes them. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#submissions.run(() => Promise.resolve());
    const open = [...this.#open.values()];
    for (const { run } of open) run.stop(this.#shutdown);
    await Promise.all(open.map(({ ended }) => ended.promise));
  }

  async #outcome(id: string): Promise<Outcome> {
    const outcome = await (this.#open.get(id)?.ended.promise ??
      this.#unsaved.get(id) ??
      (this.#ended.has(id) ? this.#parts.journal.read(id) : undefined));
    const status = this.#ended.get(id);
    if (status) return { status, model: outcome?.model };
    throw this.#closed
      ? this.#shutdown
      : new InputError('bad-option', `There is no job ${id}. "fedslice status" lists the jobs.`);
  }

  #prepare(job: Job, keys: SignedKey[] | undefined): OpenJob {
    const watchers = new Set<Watcher>();
    const run: JobRun = new JobRun(job, keys, this.#parts, () =>
      watchers.forEach((watcher) => watcher(run.status)),
    );
    return { run, watchers, ended: deferred() };
  }

  #start(open: OpenJob): void {
    const { run, ended } = open;
    this.#open.set(run.job.id, open);
    void run
      .run()
      .then(
        (model): Outcome => ({
          status: { ...run.status, state: 'done', stage: run.stageNamed('done') },
          model,
        }),
        (error: unknown) => (error === this.#shutdown ? undefined : failedWith(run.status, error)),
      )
      .then(async (outcome) => {
        if (outcome) await this.#finish(run.job.signed, outcome);
        ended.resolve(outcome);
      });
  }

  async #finish(signed: SignedJob, { status, model }: Outcome): Promise<void> {
    const { id } = signed;
    try {
      await this.#parts.journal.write({ signed, status, model });
      await this.#parts.journal.forgetSums(id);
    } catch (error) {
      this.#unsaved.set(id, { status, model });
      this.#log('error', 'journal-fault', { job: id, message: messageOf(error) });
    }
    this.#open.delete(id);
    this.#ended.set(id, status);
    for (const site of status.sites) this.#tellEnd(site, id, model);
    const { state, round: rounds, bytes, failure } = status;
    this.#log(state === 'failed' ? 'warn' : 'info', 'job-ended', {
      job: id,
      state,
      rounds,
      bytes,
      message: failure?.message,
    });
  }

  async #tellMissedEnd(site: string, id: string): Promise<void> {
    const status = this.#ended.get(id);
    if (status?.state !== 'done' || !status.sites.includes(site)) return this.#tellEnd(site, id);
    const key = `${id} ${site}`;
    if (this.#reading.has(key)) return;
    this.#reading.add(key);
    const outcome = await this.#outcome(id).catch((error: unknown) =>
      this.#log('error', 'journal-fault', { job: id, message: messageOf(error) }),
    );
    this.#reading.delete(key);
    this.#tellEnd(site, id, outcome?.model);
  }

  #tellEnd(site: string, job: string, model?: unknown): void {
    const state = this.#ended.get(job)?.state;
    this.#parts.links.send(site, {
      type: 'end',
      job,
      state: state === 'done' || state === 'failed' || state === 'cancelled' ? state : 'unknown',
      model: this.#parts.links.takes(site, 'models') ? model : undefined,
    });
  }
}
