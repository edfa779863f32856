import { useRef, useState } from 'preact/hooks';
import { BROWSER } from '../../../client/src/browser/site.js';
import type { ApprovalRequest } from '../../../client/src/site/approvals.js';
import { LostRecords } from '../../../client/src/site/lost-records.js';
import { launch, RunningSite, type Launch } from '../../../client/src/site/site.js';
import { messageOf } from '../../../core/src/entries/base.js';
import type { LogEntry } from '../../../core/src/entries/network.js';

const SAMPLE_BYTES = 24;

export interface Question {
  request: ApprovalRequest;
  decide: (approved: boolean) => void;
}

interface State {
  site?: RunningSite;
  online: boolean;
  questions: Question[];
  /** The start of the last upload. */
  sample?: Uint8Array;
  /** Why the site stopped, or a job failed here. */
  fault?: string;
  /** Why the site cannot join, where its records are the cause. */
  loss?: LostRecords;
  /** Rises whenever the records may have changed. */
  changes: number;
}

export interface Membership extends State {
  /** Undefined if its records keep the site from starting. */
  join: (options: Omit<Launch, 'approve' | 'onLog' | 'onSend'>) => Promise<RunningSite | undefined>;
  leave: () => Promise<void>;
  /** Call it when records have been brought. */
  refresh: () => void;
}

/** The running site, as the page shows it. */
export function useMembership(): Membership {
  const [state, setState] = useState<State>({ online: false, questions: [], changes: 0 });
  const running = useRef<RunningSite | undefined>(undefined);
  const update = (change: (old: State) => Partial<State>): void =>
    setState((old) => ({ ...old, ...change(old), changes: old.changes + 1 }));
  const withdraw = (job: unknown): void =>
    update(({ questions }) => ({ questions: questions.filter(({ request }) => request.job !== job) }));

  const approve = (request: ApprovalRequest): Promise<boolean> =>
    new Promise((resolve) => {
      const decide = (approved: boolean): void => {
        withdraw(request.job);
        resolve(approved);
      };
      update(({ questions }) => ({ questions: [...questions, { request, decide }] }));
    });
  const onLog = ({ event, level, job, rule, message }: LogEntry): void => {
    if (event === 'connected' || event === 'retrying') update(() => ({ online: event === 'connected' }));
    else if (event === 'job-ended') withdraw(job);
    else if (event === 'job-accepted') update(() => ({ fault: undefined }));
    else if (level === 'error' || (event === 'job-refused' && rule !== 'approval'))
      update(() => ({ fault: `This site could not go on with job ${String(job)}. ${String(message)}` }));
  };
  const onSend: Launch['onSend'] = (_, body) =>
    update(() => (body?.length ? { sample: body.slice(0, SAMPLE_BYTES) } : {}));

  const stopped = (why: Pick<State, 'fault' | 'loss'> = {}): void =>
    update(() => ({ site: undefined, online: false, questions: [], fault: why.fault, loss: why.loss }));
  const join: Membership['join'] = async (options) => {
    const launched = await launch({ ...options, approve, onLog, onSend }, BROWSER).catch((error: unknown) => {
      if (!(error instanceof LostRecords)) throw error;
      stopped({ loss: error });
    });
    if (!launched) return undefined;
    const site = (running.current = new RunningSite(launched));
    update(() => ({ site, fault: undefined, loss: undefined }));
    site.closed.then(
      () => stopped(),
      (error: unknown) =>
        stopped(
          error instanceof LostRecords
            ? { loss: error }
            : { fault: `The site has stopped. ${messageOf(error)}` },
        ),
    );
    return site;
  };
  return {
    ...state,
    join,
    leave: async () => running.current?.close(),
    refresh: () => update(() => ({ loss: undefined })),
  };
}
