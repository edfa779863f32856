import { deferred, FederationError, messageOf } from '../../../core/src/entries/base.js';
import {
  LIMITS,
  toSiteSchema,
  type FromSite,
  type Log,
  type Store,
  type ToSite,
} from '../../../core/src/entries/network.js';
import { Connection, type ConnectionOptions } from '../connection.js';
import { Admission } from './admission.js';
import { Approvals, type ApprovalRequest, type StoredRequest } from './approvals.js';
import type { Engine } from './engine.js';
import { History } from './history.js';
import { JobRecord } from './job-record.js';
import { Ledger } from './ledger.js';
import { Participation, type SiteParts } from './participation.js';
import type { FullPolicy } from './policy.js';
import { noteMissed, openRecords } from './tied-store.js';
import { UsedRows } from './used-rows.js';

export interface RunnerOptions extends ConnectionOptions, Pick<SiteParts, 'onModel'> {
  policy: FullPolicy;
  store: Store;
  startAfresh?: string;
  /** With the site's data loaded. */
  engine: Engine;
  approve?: (request: ApprovalRequest) => boolean | Promise<boolean>;
  log: Log;
  /** Sees every message as it leaves. */
  onSend?: SiteParts['send'];
}

const DECISION_POLL_MS = 250;

async function decide(
  { approve, log }: RunnerOptions,
  approvals: Approvals,
  pending: StoredRequest,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  const { job, analyst, rule } = pending.request;
  log('warn', 'approval-needed', { job, analyst, rule });
  if (approve) {
    const approved = (await approve(pending.request)) === true;
    if (signal.aborted) return undefined;
    await approvals.put({ ...pending, approved });
    return approved;
  }
  while (!signal.aborted) {
    const approved = (await approvals.find(job))?.approved;
    if (approved !== undefined) return approved;
    await new Promise((resolve) => setTimeout(resolve, DECISION_POLL_MS));
  }
  return undefined;
}

/** A site's link to the coordinator and its jobs, on any store and engine. */
export class SiteRunner {
  /** Resolves at the first connection. */
  readonly connected: Promise<void>;
  /** Rejects when the site cannot go on. */
  readonly failed: Promise<never>;
  readonly #failure = deferred<never>();
  readonly #connection: Connection<ToSite, FromSite>;
  readonly #jobs = new Map<string, { participation: Participation; queued: number }>();
  readonly #parts: SiteParts;
  /** Present once the site has learnt that its records are lost or old. */
  #halting?: Promise<void>;

  private constructor(options: RunnerOptions, parts: Omit<SiteParts, 'send'>) {
    const { log } = options;
    const connected = deferred();
    let lastReason = '';
    this.connected = connected.promise;
    this.failed = this.#failure.promise;
    this.#parts = {
      ...parts,
      send: (message, body) => {
        if (this.#connection.isOpen) options.onSend?.(message, body);
        this.#connection.send(message, body);
      },
    };
    this.#connection = new Connection('site', options, {
      schema: toSiteSchema,
      onOpen: ({ answered = [] }) => {
        const missed = answered.filter((job) => !parts.audit.hasAnswered(job));
        if (missed.length > 0) this.#halting ??= this.#halt(missed).catch(this.#failure.reject);
        if (this.#halting) return;
        lastReason = '';
        log('info', 'connected', { server: options.server });
        connected.resolve();
        this.#openJobs().then((open) => this.#connection.send({ type: 'hello', open }), this.#failure.reject);
      },
      onMessage: (message) => this.#receive(message),
      onDown: (reason) => {
        if (reason !== lastReason) log('warn', 'retrying', { server: options.server, reason });
        lastReason = reason;
      },
      onDenied: this.#failure.reject,
    });
  }

  static async start(options: RunnerOptions): Promise<SiteRunner> {
    const { study, identity, policy, engine, log, onModel } = options;
    const { store, audit, settle } = await openRecords(options);
    const history = await History.open(store);
    const ledger = await Ledger.open(store, policy);
    await settle();
    const approvals = new Approvals(store);
    const attended = policy.approval || options.approve !== undefined;
    const used = new UsedRows(store, engine, identity.publicKey);
    const admission = new Admission({ policy, engine, history, used, approvals, attended });
    const runner = new SiteRunner(options, {
      ...{ study, identity, store, engine, admission, approvals, ledger, audit, log, onModel },
      decide: (pending, signal) => decide(options, approvals, pending, signal),
    });
    runner.#connection.open();
    return runner;
  }

  /** Hangs up at once. Resolves when no job will write to the store again. */
  async stop(): Promise<void> {
    this.#connection.close();
    await Promise.all([this.#stopJobs(), this.#halting]);
  }

  async #stopJobs(): Promise<void> {
    await Promise.all([...this.#jobs.values()].map(({ participation }) => participation.stop()));
  }

  async #halt(missed: readonly string[]): Promise<never> {
    // Any that is still open would wait for this site in vain.
    for (const job of missed)
      this.#parts.send({
        type: 'refuse',
        job,
        rule: 'lostState',
        reason: 'Its records no longer hold this job.',
      });
    await this.#stopJobs();
    throw await noteMissed(this.#parts.store, missed);
  }

  async #openJobs(): Promise<string[]> {
    const { store, approvals } = this.#parts;
    const waiting = (await approvals.all().catch(() => [])).flatMap(({ waiting, request }) =>
      waiting ? [request.job] : [],
    );
    return [...new Set([...(await JobRecord.openIds(store)), ...waiting, ...this.#jobs.keys()])].slice(
      0,
      2 * LIMITS.openJobs,
    );
  }

  #receive(message: ToSite): void {
    if (this.#halting) return;
    let entry = this.#jobs.get(message.job);
    if (!entry && message.type === 'offer' && this.#jobs.size >= 2 * LIMITS.openJobs) {
      return this.#connection.send({
        type: 'refuse',
        job: message.job,
        rule: 'limits',
        reason: 'It has too many open jobs.',
      });
    }
    entry ??= { participation: new Participation(message.job, this.#parts), queued: 0 };
    const job = entry;
    this.#jobs.set(message.job, job);
    job.queued++;
    job.participation.handle(message).then(
      () => {
        if (--job.queued === 0 && job.participation.idle) this.#jobs.delete(message.job);
      },
      (error: unknown) =>
        this.#failure.reject(
          new FederationError('failed', `The site cannot keep its records: ${messageOf(error)}`),
        ),
    );
  }
}
