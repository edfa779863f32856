import {
  deferred,
  FederationError,
  InputError,
  toError,
  type Deferred,
} from '../../core/src/entries/base.js';
import {
  checkValidation,
  isValidation,
  memoryNotices,
  type CheckedOptions,
  type FitOptions,
  type FittedModel,
  type Validation,
  type ValidationOptions,
} from '../../core/src/entries/fit.js';
import { checkModel, type Model } from '../../core/src/entries/model.js';
import {
  checkIdentity,
  checkStudy,
  jobIdSchema,
  jobStatusSchema,
  signJob,
  signValidation,
  studyStatusSchema,
  toAnalystSchema,
  type FromAnalyst,
  type JobStatus,
  type StudyStatus,
  type ToAnalyst,
} from '../../core/src/entries/network.js';
import { Connection, type ConnectionOptions } from './connection.js';

export interface AnalystOptions extends ConnectionOptions {
  /** How long to wait for a coordinator or a site that is offline; five minutes by default. */
  timeoutMs?: number;
}

export interface WaitOptions {
  onProgress?: (status: JobStatus) => void;
  signal?: AbortSignal;
}

/** The options of `fit`, less those that only a simulation has. */
export type JobOptions = FitOptions & {
  /** The cohort, by name; all the study's sites by default. */
  sites?: readonly string[];
};

type ValidationJobOptions = ValidationOptions &
  JobOptions & {
    /** Asks for each site's own figures too. Every site's policy must allow it. */
    siteFigures?: boolean;
  };

const DEFAULT_TIMEOUT_MS = 300_000;
/** The longest that a timer can wait. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

type WithoutRef<Message> = Message extends unknown ? Omit<Message, 'ref'> : never;

interface Call {
  request: FromAnalyst;
  result: Deferred<unknown>;
  onProgress?: WaitOptions['onProgress'];
}

function checkJobId(id: string): string {
  if (jobIdSchema.safeParse(id).success) return id;
  throw new InputError('bad-option', `"${id}" is not a job's id, which has 16 hexadecimal digits.`);
}

/** Submits jobs and reads their results. Calls survive a lost link or a restarted coordinator. */
export class Analyst {
  readonly #options: AnalystOptions & { timeoutMs: number };
  readonly #connection: Connection<ToAnalyst, FromAnalyst>;
  readonly #calls = new Map<number, Call>();
  #refs = 0;
  #lastFault = 'no answer';
  #deadline?: ReturnType<typeof setTimeout>;
  #ended?: Error;

  constructor({ timeoutMs = DEFAULT_TIMEOUT_MS, ...options }: AnalystOptions) {
    const [study, identity] = [checkStudy(options.study), checkIdentity(options.identity)];
    if (!study.analysts.some(({ key }) => key === identity.publicKey)) {
      throw new InputError(
        'bad-option',
        "This key is not one of the study's analysts. Use an analyst's key, or have it added.",
      );
    }
    if (!(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS))
      throw new InputError('bad-option', 'The timeout must be above zero and under 24 days.');
    this.#options = { ...options, study, identity, timeoutMs };
    this.#connection = new Connection('analyst', this.#options, {
      schema: toAnalystSchema,
      onOpen: () => {
        this.#stopWaiting();
        for (const { request } of this.#calls.values()) this.#connection.send(request);
      },
      onMessage: (message) => this.#receive(message),
      onDown: (reason) => {
        this.#lastFault = reason;
        this.#awaitCoordinator();
      },
      onDenied: (error) => this.#end(error),
    });
  }

  get connected(): boolean {
    return this.#connection.isOpen;
  }

  /** Signs a job and queues it. Resolves to its id once the coordinator has stored it. `onNotice` hears if it will need much memory. */
  async submit<const Given extends JobOptions = JobOptions>(
    job?: CheckedOptions<Given, JobOptions>,
    { onNotice }: { onNotice?: (message: string) => void } = {},
  ): Promise<string> {
    const { sites, ...options }: JobOptions = job ?? {};
    const { study, identity, timeoutMs } = this.#options;
    const { id, signed, plan, schema } = await signJob(study, identity, options, { sites, timeoutMs });
    for (const notice of memoryNotices(plan, schema)) onNotice?.(notice);
    await this.#call({ type: 'submit', signed }, { signal: options.signal });
    return id;
  }

  /**
   * Waits for a job to end. Aborting stops the wait, not the job.
   *
   * @throws {@link FederationError} or {@link InputError} with the reason for which the job failed.
   */
  async result(id: string, options: WaitOptions = {}): Promise<Model> {
    const outcome = await this.outcome(id, options);
    if (!isValidation(outcome)) return checkModel(outcome);
    throw new InputError(
      'bad-option',
      `Job ${id} is a validation, and has no model. "fedslice status" gives its figures.`,
    );
  }

  /**
   * A job's model or validation, unchecked.
   * @internal
   */
  async outcome(id: string, options: WaitOptions = {}): Promise<unknown> {
    return this.#call({ type: 'result', job: checkJobId(id) }, options);
  }

  /** @internal */
  async submitValidation({ sites, ...options }: ValidationJobOptions): Promise<string> {
    const { study, identity, timeoutMs } = this.#options;
    const { id, signed } = await signValidation(study, identity, options, { sites, timeoutMs });
    await this.#call({ type: 'submit', signed });
    return id;
  }

  /** As the library's `validate`, across the study's sites. It is one job, which they must approve. Aborting cancels it. */
  async validate(options: ValidationJobOptions = {}): Promise<Validation> {
    options.signal?.throwIfAborted();
    const id = await this.submitValidation(options);
    return checkValidation(await this.#orCancel(id, options, (wait) => this.outcome(id, wait)));
  }

  /** Submits a job and waits for its model. Aborting cancels the job. */
  async fit<const Given extends JobOptions = JobOptions>(
    job?: CheckedOptions<Given, JobOptions>,
  ): Promise<FittedModel<Given>> {
    const options: JobOptions = job ?? {};
    options.signal?.throwIfAborted();
    const id = await this.submit({ ...options, signal: undefined });
    return this.#orCancel(id, options, (wait) => this.result(id, wait));
  }

  async #orCancel<T>(
    id: string,
    { signal, onProgress }: WaitOptions,
    wait: (options: WaitOptions) => Promise<T>,
  ): Promise<T> {
    try {
      return await wait({ signal, onProgress });
    } catch (error) {
      if (signal?.aborted) await this.cancel(id);
      throw error;
    }
  }

  async status(): Promise<StudyStatus> {
    return studyStatusSchema.parse(await this.#call({ type: 'status' }));
  }

  /** Resolves to the job's status, which is unchanged if it had already ended. */
  async cancel(id: string): Promise<JobStatus> {
    return jobStatusSchema.parse(await this.#call({ type: 'cancel', job: checkJobId(id) }));
  }

  /** Hangs up. Jobs go on without it. */
  close(): void {
    this.#end(new FederationError('unreachable', 'This analyst has been closed.'));
  }

  async #call(message: WithoutRef<FromAnalyst>, { signal, onProgress }: WaitOptions = {}): Promise<unknown> {
    if (this.#ended) throw this.#ended;
    signal?.throwIfAborted();
    const [request, result] = [{ ...message, ref: ++this.#refs }, deferred<unknown>()];
    const abort = (): void => result.reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.#calls.set(request.ref, { request, result, onProgress });
    if (this.#refs === 1) this.#connection.open();
    this.#connection.send(request);
    this.#awaitCoordinator();
    try {
      return await result.promise;
    } finally {
      signal?.removeEventListener('abort', abort);
      this.#calls.delete(request.ref);
      if (this.#calls.size === 0) this.#stopWaiting();
    }
  }

  #receive(message: ToAnalyst): void {
    const call = this.#calls.get(message.ref);
    if (message.type === 'reply') call?.result.resolve(message.value);
    else if (message.type === 'error') call?.result.reject(toError(message.failure));
    else {
      try {
        call?.onProgress?.(message.status);
      } catch (error) {
        call?.result.reject(error);
      }
    }
  }

  #awaitCoordinator(): void {
    if (this.#connection.isOpen || this.#calls.size === 0) return;
    const { server, timeoutMs } = this.#options;
    this.#deadline ??= setTimeout(() => {
      const message = `The coordinator at ${server} could not be reached for ${timeoutMs / 1000} s (${this.#lastFault}). Check the URL, and that it is running.`;
      for (const { result } of this.#calls.values())
        result.reject(new FederationError('unreachable', message));
    }, timeoutMs);
  }

  #stopWaiting(): void {
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
  }

  #end(error: Error): void {
    this.#ended ??= error;
    this.#connection.close();
    for (const { result } of this.#calls.values()) result.reject(error);
  }
}
