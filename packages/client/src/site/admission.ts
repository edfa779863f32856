import { counted, hashText, TaskQueue } from '../../../core/src/entries/base.js';
import { DEFAULT_MIN_GROUP_ROWS, recordedOptions, removes } from '../../../core/src/entries/fit.js';
import { jobColumns, type Job } from '../../../core/src/entries/network.js';
import type { Disclosure } from '../../../core/src/entries/site.js';
import {
  APPROVAL,
  describeOptions,
  type ApprovalRequest,
  type Approvals,
  type StoredRequest,
} from './approvals.js';
import type { Engine } from './engine.js';
import { exposureHash } from './exposure.js';
import { HISTORY, type Exposure } from './history-entry.js';
import { CHANGES, type Change, type History } from './history.js';
import { changedOptions, howToAskLess } from './job-options.js';
import { enforce, refusal, type FullPolicy } from './policy.js';
import type { Scope } from './releases.js';
import type { UsedRows } from './used-rows.js';

export interface AdmissionParts {
  policy: FullPolicy;
  engine: Engine;
  history: History;
  used: UsedRows;
  approvals: Approvals;
  /** Whether someone is there to decide while a job waits. */
  attended: boolean;
}

/** A job goes ahead, with the changes that the operator allowed, or waits for the operator's decision on a request. */
export type Verdict = { allowed: Change[]; pending?: undefined } | { pending: StoredRequest };

/** With noise at the sites, the coordinator sees no exact sum from which another could be subtracted. */
function showsExactSums({ plan }: Job): boolean {
  return plan.privacy?.noise !== 'sites';
}

function isExactTrial(job: Job): boolean {
  return job.rowPlan.holdOut !== undefined && showsExactSums(job);
}

/** For each kind of validation, what the operator is asked, and the rule of the policy that answers in advance. */
const VALIDATIONS = {
  fold: ['folds', 'trials'],
  site: ['leaveSiteOut', 'leaveSiteOut'],
  model: ['savedModels', 'savedModels'],
} as const;

/** An approval covers a validation that is submitted again, and none that asks anything else. */
function validationHash({ validation, schema }: Job): string | undefined {
  if (!validation) return undefined;
  const plans = validation.plans.map((plan) => [plan.method.name, recordedOptions(plan), plan.seed]);
  return hashText(JSON.stringify([{ ...validation, plans }, schema]));
}

function describeValidation({ validation }: Job): Record<string, unknown> {
  if (!validation) return {};
  const { by, split, plans, model, siteFigures } = validation;
  return {
    validate: by,
    folds: typeof split === 'object' ? split.count : undefined,
    against:
      plans.length > 1
        ? plans
            .slice(1)
            .map(
              (plan) =>
                `${plan.method.name}(${describeOptions({ ...plan.methodOptions, dimension: plan.settings.dimension })})`,
            )
        : undefined,
    model: model && `${model.method}(${model.selected.join()})`,
    siteFigures,
  };
}

function scopeOf(
  job: Job,
  { cohort, data, skipped, removal }: Exposure,
  { minGroupRows }: FullPolicy,
): Scope {
  const short = (...parts: unknown[]): string => hashText(JSON.stringify(parts)).slice(0, 16);
  return {
    batch: job.plan.earlier ? `${short(skipped ?? data)} ` : '',
    sliced: short(cohort, job.schema.response?.name, skipped, removal, job.rowPlan.holdOut),
    chosenSlices:
      changedOptions(job).some(([name]) => ['cuts', 'slices', 'landmarks'].includes(name)) ||
      job.plan.settings.minGroupRows > Math.max(minGroupRows, DEFAULT_MIN_GROUP_ROWS),
    dropping: short(job.rowPlan.required),
    columns: job.schema.features.map(({ name }) => name),
  };
}

function explain(changes: readonly Change[]): string {
  return changes.map((change) => CHANGES[change]).join(' ');
}

function describe(job: Job, changes: readonly Change[]): ApprovalRequest {
  return {
    job: job.id,
    analyst: job.analyst.name,
    created: job.created,
    method: job.plan.method.name,
    response: job.schema.response?.name ?? null,
    features: jobColumns(job).flatMap((column) => (column === job.schema.response ? [] : column.name)),
    sites: job.cohort.map(({ name }) => name),
    options: {
      ...recordedOptions(job.plan),
      ...(job.plan.earlier && { resume: true }),
      ...describeValidation(job),
    },
    rule: changes.at(0) ?? 'approval',
    reason: explain(changes) || 'Its policy asks a person to approve each job.',
  };
}

/** Decides whether a site takes part in a job: the policy, the guard against differences, and the operator. */
export class Admission {
  readonly #parts: AdmissionParts;
  readonly #firstAnswers = new TaskQueue();

  constructor(parts: AdmissionParts) {
    this.#parts = parts;
  }

  /** @throws a refusal if the policy forbids the job whatever the operator says. */
  async exposureOf(job: Job): Promise<Exposure> {
    const { policy, engine, used } = this.#parts;
    enforce(policy, job);
    const cohort = job.cohort.map(({ key }) => key).sort();
    const data = await engine.fingerprint(job.id);
    const { skipped } = await used.find(job, data);
    const omitted = (await engine.omittedRows(job.signed, skipped)).all;
    return {
      format: HISTORY.format,
      cohort,
      data,
      omitted,
      skipped,
      removal: removes(job.plan) || undefined,
      validation: validationHash(job),
    };
  }

  /** @throws a refusal. One by the guard leaves a request, whose approval lets a later, like job through. */
  async judge(job: Job, exposure: Exposure): Promise<Verdict> {
    const { policy, engine, history, used } = this.#parts;
    const changes = showsExactSums(job) ? await history.changes(exposure, policy, engine) : [];
    if (isExactTrial(job) && !policy.trials && !history.holds(exposure)) changes.push('trials');
    if (job.validation && !history.holds(exposure)) {
      const [change, rule] = VALIDATIONS[job.validation.by];
      if (!policy[rule]) changes.push(change);
    }
    const { doubt } = await used.find(job, exposure.data);
    if (doubt === 'removal') changes.unshift(doubt);
    else if (doubt) changes.push(doubt);
    if (changes.length === 0 && !policy.approval) return { allowed: [] };

    const request = describe(job, changes);
    const hash = exposureHash(exposure);
    const { own, approved } = await this.#decisions(job, hash);
    const granted = changes.length === 0 || approved.includes(request.reason);
    if (granted && (own?.approved || !policy.approval)) return { allowed: changes };
    return { pending: await this.#ask(job, hash, request, own) };
  }

  /**
   * Judges a round's exact sums before they leave, and counts them if they may.
   *
   * @param allowed what the operator has allowed in this job so far. It is added to.
   * @throws a refusal, which leaves a request. Its approval lets the same job through when it is submitted again.
   */
  async judgeRound(
    job: Job,
    exposure: Exposure,
    disclosure: Disclosure,
    allowed: Set<Change>,
  ): Promise<{ pending: StoredRequest } | { written: Promise<void> }> {
    const { policy, history } = this.#parts;
    // Nothing waits between the last check and the entry, so no two jobs pass one check.
    for (;;) {
      const news = history.releases.news(disclosure, scopeOf(job, exposure, policy));
      const changes = news ? history.releases.changes(news, policy).filter((each) => !allowed.has(each)) : [];
      if (changes.length === 0) return { written: history.release(news) };
      const { method, response, features, options } = describe(job, changes);
      const hash = hashText(
        JSON.stringify([exposureHash(exposure), method, response, features, options, job.plan.seed]),
      );
      const { own, approved } = await this.#decisions(job, hash);
      const open = changes.filter((change) => !approved.some((reason) => reason.includes(CHANGES[change])));
      if (open.length > 0) {
        const advice = open.includes('sumsPerValue') ? ` ${howToAskLess(job)}` : '';
        return { pending: await this.#ask(job, hash, describe(job, open), own, advice) };
      }
      for (const change of changes) allowed.add(change);
    }
  }

  /** The request about this very job, and the reasons that the operator has approved for any job with this hash. */
  async #decisions(job: Job, hash: string): Promise<{ own?: StoredRequest; approved: string[] }> {
    const alike = (await this.#parts.approvals.all()).filter((entry) => entry.exposure === hash);
    const own = alike.find((entry) => entry.jobHash === job.hash);
    if (own?.approved === false) throw refusal('approval', 'Its operator did not approve the job.');
    return { own, approved: alike.flatMap(({ approved, request }) => (approved ? [request.reason] : [])) };
  }

  /** Leaves a request for the operator. @throws a refusal if nobody is there to decide while the job waits. */
  async #ask(
    job: Job,
    hash: string,
    request: ApprovalRequest,
    own?: StoredRequest,
    advice = '',
  ): Promise<StoredRequest> {
    const { approvals, attended } = this.#parts;
    const pending: StoredRequest = {
      format: APPROVAL.format,
      request,
      jobHash: job.hash,
      exposure: hash,
      waiting: attended,
    };
    if (own?.request.reason !== request.reason) await approvals.put(pending);
    if (attended) return pending;
    throw refusal(
      request.rule,
      `${request.reason}${advice} Its operator can allow this with "fedslice approve ${job.id}"; then submit again.`,
    );
  }

  /** These refusals say something of the rows, so they come only after any approval. */
  async checkRows(job: Job, { data, omitted, skipped = 0, removal }: Exposure): Promise<void> {
    const {
      policy: { minRows, minGroupRows },
      engine,
      used,
    } = this.#parts;
    const { forGaps, heldOut } = await engine.omittedRows(job.signed, skipped);
    if (isExactTrial(job) && heldOut < minGroupRows)
      throw refusal(
        'minGroupRows',
        `A trial would set fewer than ${counted(minGroupRows, 'row')} of it apart.`,
      );
    if (job.plan.settings.missing === 'error' && forGaps > 0)
      throw refusal('missing', 'Its data have gaps, and the job allows none.');
    const [usable, fewestNew] = [data.rows - skipped - omitted.length, Math.max(minRows, minGroupRows)];
    await used.check(job, data);
    if (removal && usable < fewestNew)
      throw refusal(
        'removal',
        `It has fewer than ${counted(fewestNew, 'usable row')} to remove. Remove more at once, or leave this site out.`,
      );
    if (job.plan.earlier && usable < fewestNew)
      throw refusal(
        'newRows',
        `It has fewer than ${counted(fewestNew, 'usable row')} that the model has not used. Resume later, or without this site.`,
      );
    if (usable < minRows)
      throw refusal('minRows', `It has fewer than ${counted(minRows, 'usable row')} for this job.`);
  }

  /**
   * Records the exposure before the first answer. The guard looks again, one job at a time, since another job
   * may have been answered after this one was accepted.
   */
  async commit(job: Job, exposure: Exposure, approved: boolean): Promise<void> {
    if (!showsExactSums(job)) return;
    const { policy, engine, history, used, approvals } = this.#parts;
    return this.#firstAnswers.run(async () => {
      const changes = approved ? [] : await history.changes(exposure, policy, engine);
      if (changes.length > 0)
        throw refusal(changes[0], `${explain(changes)} Submit again, so that its operator can decide.`);
      await history.record(exposure);
      await used.record(job, exposure.data);
      // The history now lets this exposure through, so requests about it have nothing left to decide.
      const hash = exposureHash(exposure);
      const settled = (await approvals.all().catch(() => [])).filter(
        (entry) => !entry.waiting && entry.exposure === hash,
      );
      for (const { request } of settled) await approvals.remove(request.job);
    });
  }
}
