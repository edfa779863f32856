import { bytesToHex } from '@noble/hashes/utils.js';
import {
  asJson,
  FederationError,
  hashBytes,
  hashText,
  InputError,
  messageOf,
  TaskQueue,
} from '../../../core/src/entries/base.js';
import { checkValidation } from '../../../core/src/entries/fit.js';
import { checkModel, type Model } from '../../../core/src/entries/model.js';
import {
  jobKeyClaim,
  jobMethods,
  sign,
  verify,
  verifyJob,
  type FromSite,
  type Identity,
  type Job,
  type Log,
  type Setup,
  type SignedKey,
  type Store,
  type Study,
  type ToSite,
} from '../../../core/src/entries/network.js';
import type { Admission } from './admission.js';
import type { Approvals, StoredRequest } from './approvals.js';
import type { AuditEvent, AuditLog } from './audit.js';
import type { Answer, Engine } from './engine.js';
import { sameData } from './exposure.js';
import type { Change } from './history.js';
import { JOB_RECORD, JobRecord, type Ending, type JobHead } from './job-record.js';
import type { Ledger } from './ledger.js';
import { modelFile, saveModel, validationFile } from './models.js';
import { refusal } from './policy.js';

export interface SiteParts {
  study: Study;
  identity: Identity;
  store: Store;
  engine: Engine;
  admission: Admission;
  approvals: Approvals;
  ledger: Ledger;
  audit: AuditLog;
  log: Log;
  onModel?: (model: Model, job: string) => void;
  send(message: FromSite, body?: Uint8Array): void;
  /** Resolves to the operator's decision, once it is stored, or to undefined if `signal` aborts first. */
  decide(request: StoredRequest, signal: AbortSignal): Promise<boolean | undefined>;
}

/** Other sites' operators can take days to decide, and a database should not hold a snapshot that long. */
const FIRST_ROUND_MS = 10_000;

/** Short work is finished though its job has ended, so that each site that would refuse leaves its operator a request. */
const WIND_DOWN_MS = 400;
const MAX_STARTS = 10;

type Message<Type> = Extract<ToSite, { type: Type }>;

/** Only words written for the analyst leave the site. Anything unforeseen stays in the site's log. */
function endingFor(error: unknown): Ending {
  if (error instanceof FederationError && error.rule)
    return { rule: error.rule, reason: error.message.slice(0, 2000) };
  if (error instanceof InputError && error.code === 'out-of-range')
    return { rule: 'range', reason: error.message };
  return { rule: 'fault', reason: "It could not answer. The cause is in the site's own log." };
}

/** One job at one site. Messages are handled one at a time, and any of them may come twice or late. */
export class Participation {
  readonly #id: string;
  readonly #parts: SiteParts;
  readonly #record: JobRecord;
  readonly #queue = new TaskQueue();
  /** Aborted once no decision is wanted any more. */
  readonly #undecided = new AbortController();
  /** What the operator has allowed once the job was under way. */
  readonly #allowed = new Set<Change>();
  #stopped = false;
  /** The job has ended elsewhere, and nothing more is computed for the messages ahead of that news. */
  #cutShort = false;
  #loaded = false;
  #job?: Job;
  #deciding = false;
  #rest?: ReturnType<typeof setTimeout>;
  /** The last round that the engine has been through, and its answer if it is still in memory. */
  #engineAt?: { round: number; answer?: Answer };

  constructor(id: string, parts: SiteParts) {
    this.#id = id;
    this.#parts = parts;
    this.#record = new JobRecord(parts.store, id);
  }

  /** Whether there is nothing to keep in memory. */
  get idle(): boolean {
    return !this.#record.head && !this.#deciding;
  }

  /** Rejects only if the site can no longer keep its records. */
  handle(message: ToSite): Promise<void> {
    const cut = (): void => {
      this.#cutShort = true;
      this.#parts.engine.close(this.#id).catch(() => undefined);
    };
    const timer = message.type === 'end' ? setTimeout(cut, WIND_DOWN_MS) : undefined;
    return this.#queue.run(async () => {
      clearTimeout(timer);
      if (this.#stopped) return;
      try {
        if (!this.#loaded) await this.#record.load();
        this.#loaded = true;
        await this.#dispatch(message);
      } catch (error) {
        if (!this.#stopped && (!this.#cutShort || message.type === 'end')) await this.#refuse(error);
      }
    });
  }

  /** Leaves the job as it is on disk, to be resumed. Resolves once nothing more will be written. */
  stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#rest);
    this.#undecided.abort();
    return this.#queue.run(() => Promise.resolve());
  }

  async #dispatch(message: ToSite): Promise<void> {
    const { ending, head } = this.#record;
    if (ending) {
      if (message.type === 'offer')
        this.#parts.send({ type: 'refuse', job: this.#id, rule: ending.rule, reason: ending.reason });
    } else if (message.type === 'offer') await this.#consider(message);
    else if (message.type === 'end') {
      if (head && message.model !== undefined) await this.#keep(message.model, head);
      if (!this.idle || this.#cutShort || (await this.#wasWaiting()))
        await this.#end(
          { rule: 'ended', reason: 'It has already seen this job end.' },
          { event: 'ended', detail: message.state },
        );
    } else if (head && this.#job) {
      await (message.type === 'deal'
        ? this.#deal(this.#job, head, message)
        : this.#answer(this.#job, head, message));
    }
  }

  /** Before the job ends here, so that after a crash the coordinator sends the model again. */
  async #keep(sent: unknown, head: JobHead): Promise<void> {
    const { store, log, onModel } = this.#parts;
    const job = this.#id;
    try {
      if (head.exposure.validation) {
        await store.write(validationFile(job, 'pooled'), asJson(checkValidation(sent)));
        return log('info', 'validation-saved', {
          job,
          file: validationFile(job, 'pooled'),
          own: validationFile(job, 'own'),
        });
      }
      const model = checkModel(sent);
      await saveModel(store, job, model, head.exposure.data);
      log('info', 'model-saved', { job, file: modelFile(job), trial: model.options.holdOut !== undefined });
      onModel?.(model, job);
    } catch (error) {
      log('error', 'model-fault', { job, message: messageOf(error) });
    }
  }

  async #consider(offer: Message<'offer'>): Promise<void> {
    const { study, identity, admission, ledger } = this.#parts;
    const job = await verifyJob(offer.signed, study).catch((error: unknown) => {
      const lacking = error instanceof InputError && error.code === 'unknown-method';
      if (lacking)
        throw refusal(
          'methods',
          "It does not have the job's method. Its operator must upgrade, or load the plugin.",
        );
      throw refusal('signature', messageOf(error));
    });
    if (job.id !== this.#id || job.hash !== (this.#record.head?.jobHash ?? this.#job?.hash ?? job.hash))
      throw refusal('signature', 'Another job has this id.');
    if (!job.cohort.some(({ key }) => key === identity.publicKey))
      throw refusal('signature', 'The job does not name this site.');
    this.#job = job;
    const exposure = await admission.exposureOf(job);
    let { head } = this.#record;
    if (head) await this.#checkData(head);
    ledger.reserve(job, head?.publicKey);
    if (!head && offer.key === undefined) {
      const verdict = await admission.judge(job, exposure);
      if (verdict.pending) {
        await this.#parts.engine.close(job.id);
        return this.#awaitDecision(verdict.pending, offer);
      }
      await admission.checkRows(job, exposure);
      head = {
        format: JOB_RECORD.format,
        jobHash: job.hash,
        analyst: job.analyst.name,
        ...(await this.#parts.engine.drawKeys()),
        exposure,
        approved: verdict.allowed.length > 0,
      };
      await this.#audit({
        event: 'accepted',
        method: jobMethods(job).join(', ') + (job.validation ? `, validated by ${job.validation.by}` : ''),
        sites: job.cohort.map(({ name }) => name),
        detail: head.approved ? `(the operator allowed ${verdict.allowed.join(' and ')})` : undefined,
      });
      await this.#record.begin(head);
      this.#parts.log('info', 'job-accepted', {
        job: job.id,
        analyst: job.analyst.name,
        method: job.plan.method.name,
      });
    }
    this.#restIfIdle();
    const key = head?.publicKey;
    if (!key || key !== (offer.key ?? key))
      throw refusal('lostState', 'Its state folder no longer holds this job. Submit again.');
    this.#parts.send({
      type: 'accept',
      job: job.id,
      key,
      signature: await sign(identity, jobKeyClaim(job, key)),
    });
  }

  async #checkData({ exposure }: JobHead): Promise<void> {
    if (sameData(exposure.data, await this.#parts.engine.fingerprint(this.#id))) return;
    throw refusal(
      'changedData',
      'Its data changed while the job was under way. Restore the file, or have the change approved, and submit again.',
    );
  }

  #restIfIdle(): void {
    clearTimeout(this.#rest);
    const rest = async (): Promise<void> => {
      if (!this.#stopped && !this.#engineAt) await this.#parts.engine.close(this.#id);
    };
    if (!this.#stopped)
      this.#rest = setTimeout(() => void this.#queue.run(rest).catch(() => undefined), FIRST_ROUND_MS);
  }

  #awaitDecision(pending: StoredRequest, held: Message<'offer' | 'round'>): void {
    this.#parts.send({ type: 'deciding', job: this.#id });
    if (this.#deciding) return;
    this.#deciding = true;
    const decided = async (approved: boolean | undefined): Promise<void> => {
      if (approved === undefined || this.#undecided.signal.aborted) return;
      await this.#audit({ event: approved ? 'approved' : 'denied', detail: pending.request.rule });
      this.#deciding = false;
      await this.handle(held);
    };
    this.#parts
      .decide(pending, this.#undecided.signal)
      .then(decided)
      .catch((error: unknown) => this.#queue.run(() => this.#refuse(error)))
      .catch((error: unknown) =>
        this.#parts.log('error', 'job-fault', { job: this.#id, message: messageOf(error) }),
      );
  }

  /** A coordinator that could slip in a key of its own could remove this site's masks. */
  async #checkKeys(job: Job, head: JobHead, keys: readonly SignedKey[]): Promise<void> {
    const place = job.cohort.findIndex(({ key }) => key === this.#parts.identity.publicKey);
    const signed = ({ key, signature }: SignedKey, i: number): Promise<boolean> =>
      verify(job.cohort[i].key, jobKeyClaim(job, key), signature);
    if (
      keys.length === job.cohort.length &&
      keys[place].key === head.publicKey &&
      (await Promise.all(keys.map(signed))).every(Boolean)
    )
      return;
    throw refusal('signature', "The job's keys are not those that its sites signed.");
  }

  async #deal(job: Job, head: JobHead, { keys }: Message<'deal'>): Promise<void> {
    await this.#checkKeys(job, head, keys);
    this.#engineAt = undefined;
    const sealed = await this.#parts.engine.start(job.signed, head.secretKey, { keys }, [], head.exposure);
    await this.#audit({ event: 'dealt', bytes: sealed.reduce((total, { length }) => total + length, 0) });
    this.#parts.send({ type: 'dealt', job: job.id, sealedSeeds: sealed.map(bytesToHex) });
  }

  async #answer(job: Job, head: JobHead, message: Message<'round'>): Promise<void> {
    const { round, request, setup: offered } = message;
    const { admission, ledger } = this.#parts;
    const { rounds } = this.#record;
    if (round < rounds.length) return;
    const earlier = rounds.at(round - 1);
    if (earlier && earlier.request !== request)
      throw refusal('protocol', 'It was asked two different things in one round.');
    const setup = this.#record.setup ?? offered;
    if (!setup || round > rounds.length + 1)
      throw refusal('lostState', 'Its state folder lacks earlier rounds of this job. Submit again.');
    if (rounds.length === 0) await this.#checkKeys(job, head, setup.keys);

    const { upload, statistics, disclosure, figures } = await this.#compute(job, head, setup, message);
    const answerHash = await hashBytes(upload);
    if (earlier && earlier.answerHash !== answerHash) {
      throw refusal(
        'changedAnswer',
        'It cannot repeat its earlier answer exactly, as after an upgrade. Submit again.',
      );
    }
    if (rounds.length === 0) await admission.commit(job, head.exposure, head.approved);
    const verdict = disclosure && (await admission.judgeRound(job, head.exposure, disclosure, this.#allowed));
    if (verdict && 'pending' in verdict) return this.#awaitDecision(verdict.pending, message);
    await ledger.charge(job, head.publicKey);
    await Promise.all([
      verdict?.written,
      figures && this.#parts.store.write(validationFile(job.id, 'own'), asJson(figures)),
      earlier ?? this.#record.addRound({ request, answerHash, setup: round === 1 ? setup : undefined }),
      this.#audit({ event: earlier ? 'resent' : 'answered', round, statistics, bytes: upload.length }),
    ]);
    this.#parts.send({ type: 'upload', job: job.id, round, request: hashText(request) }, upload);
  }

  async #compute(
    job: Job,
    head: JobHead,
    setup: Setup,
    { round, request, counts }: Message<'round'>,
  ): Promise<Answer> {
    const { engine } = this.#parts;
    if (this.#engineAt?.round === round && this.#engineAt.answer) return this.#engineAt.answer;
    const wanted = (): Engine => {
      if (this.#cutShort) throw new Error('The job has ended.');
      return engine;
    };
    const next = (): Promise<Answer | undefined> => wanted().answer(job.id, round, request, counts);
    let answer = this.#engineAt?.round === round - 1 ? await next() : undefined;
    // The engine forgets all jobs when another's end costs it its thread.
    for (let starts = 0; !answer && starts < MAX_STARTS; starts++) {
      await this.#checkData(head);
      const past = this.#record.rounds.slice(0, round - 1).map((each) => each.request);
      await wanted().start(job.signed, head.secretKey, setup, past, head.exposure);
      answer = await next();
    }
    if (!answer) throw new Error('The computing thread was replaced again and again.');
    this.#engineAt = { round, answer };
    return answer;
  }

  async #refuse(error: unknown): Promise<void> {
    if (this.#record.ending) throw error;
    const ending = endingFor(error);
    this.#parts.log('warn', 'job-refused', { job: this.#id, rule: ending.rule, message: messageOf(error) });
    try {
      await this.#end(ending, { event: 'refused', detail: ending.rule });
    } finally {
      this.#parts.send({ type: 'refuse', job: this.#id, ...ending });
    }
  }

  async #end(ending: Ending, event: Omit<AuditEvent, 'job'>): Promise<void> {
    const { engine, approvals, ledger, audit, log } = this.#parts;
    clearTimeout(this.#rest);
    ledger.release(this.#id);
    const asked = await this.#wasWaiting();
    await Promise.all([
      this.#audit(event),
      this.#record.end(ending),
      engine.close(this.#id),
      asked && approvals.remove(this.#id),
    ]);
    [this.#deciding, this.#engineAt] = [false, undefined];
    this.#undecided.abort();
    log('info', 'job-ended', { job: this.#id, outcome: event.detail, auditHead: audit.head });
  }

  /** A request whose job did not wait outlives it, for the operator to approve before the job is submitted again. */
  async #wasWaiting(): Promise<boolean> {
    return (await this.#parts.approvals.find(this.#id).catch(() => undefined))?.waiting ?? false;
  }

  #audit({ event, ...details }: Omit<AuditEvent, 'job'>): Promise<void> {
    return this.#parts.audit.add({
      event,
      job: this.#id,
      analyst: this.#job?.analyst.name ?? this.#record.head?.analyst,
      ...details,
    });
  }
}
