import { useRef, useState } from 'preact/hooks';
import { BROWSER } from '../../../client/src/browser/site.js';
import type { ApprovalRequest } from '../../../client/src/site/approvals.js';
import { launch, RunningSite, type Launch } from '../../../client/src/site/site.js';
import { messageOf } from '../../../core/src/errors.js';
import type { LogEntry } from '../../../core/src/network/log.js';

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
  /** Rises whenever the records may have changed. */
  changes: number;
}

export interface Membership extends State {
  join: (options: Omit<Launch, 'approve' | 'onLog' | 'onSend'>) => Promise<void>;
  leave: () => Promise<void>;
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

  const join: Membership['join'] = async (options) => {
    const site = new RunningSite(await launch({ ...options, approve, onLog, onSend }, BROWSER));
    running.current = site;
    update(() => ({ site, fault: undefined }));
    const stopped = (fault?: string): void =>
      update(() => ({ site: undefined, online: false, questions: [], fault }));
    site.closed.then(
      () => stopped(),
      (error: unknown) => stopped(`The site has stopped. ${messageOf(error)}`),
    );
  };
  return { ...state, join, leave: async () => running.current?.close() };
}
