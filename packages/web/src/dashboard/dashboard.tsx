import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Analyst } from '../../../client/src/analyst.js';
import { counted, messageOf } from '../../../core/src/entries/base.js';
import type { StudyStatus } from '../../../core/src/entries/network.js';
import { Button } from '../ui/fields.js';
import { useFocus, useTask } from '../ui/hooks.js';
import { Badge, Card, Frame, Note } from '../ui/layout.js';
import { Result } from '../ui/result.js';
import { JobForm } from './job-form.js';
import { isOpen, JobList } from './job-list.js';
import type { Session } from './sign-in.js';

const POLL_MS = { busy: 250, idle: 1500, late: 3000 };

interface Watch {
  status?: StudyStatus;
  /** Why the status may be out of date. */
  fault?: string;
}

/** Asks again as soon as `changes` does. */
function useStatus(analyst: Analyst, changes: number): Watch {
  const [watch, setWatch] = useState<Watch>({});
  useEffect(() => {
    let [timer, wanted] = [0, true];
    const doubt = (fault: string): void => setWatch(({ status }) => ({ status, fault }));
    const poll = async (): Promise<void> => {
      timer = window.setTimeout(
        () => doubt('The coordinator does not answer. This page keeps trying.'),
        POLL_MS.late,
      );
      const status = await analyst
        .status()
        .catch((error: unknown) => void (wanted && doubt(messageOf(error))));
      if (!wanted) return;
      clearTimeout(timer);
      if (status) setWatch({ status });
      timer = window.setTimeout(() => void poll(), status?.jobs.some(isOpen) ? POLL_MS.busy : POLL_MS.idle);
    };
    void poll();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [analyst, changes]);
  return watch;
}

function JobResult({ analyst, job, onBack }: { analyst: Analyst; job: string; onBack: () => void }): VNode {
  const result = useTask(async () => ({ model: await analyst.result(job) }), [job]);
  return <Result job={job} result={result} onBack={onBack} />;
}

export function Dashboard({ session, onSignOut }: { session: Session; onSignOut: () => void }): VNode {
  const { name, study, analyst } = session;
  const [changes, setChanges] = useState(0);
  const [viewed, setViewed] = useState<string>();
  const { status: { sites, jobs } = { sites: [], jobs: undefined }, fault } = useStatus(analyst, changes);
  const refresh = (): void => setChanges((count) => count + 1);
  const heading = useFocus<HTMLHeadingElement>(viewed);
  return (
    <Frame
      name="dashboard"
      aside={
        <>
          <span>{name}</span>
          <Button onClick={onSignOut}>Sign out</Button>
        </>
      }
    >
      {viewed && <JobResult analyst={analyst} job={viewed} onBack={() => setViewed(undefined)} />}
      <div class="stack loose" hidden={viewed !== undefined}>
        <h1 ref={heading} tabIndex={-1}>
          {study.response === null ? 'The study' : `The study of ${study.response}`}
        </h1>
        <Note tone="bad">{fault}</Note>
        <Card title="Sites">
          <p class="muted" role="status">
            {sites.filter(({ online }) => online).length} of {counted(study.sites.length, 'site')} online
          </p>
          <div class="row choices">
            {sites.map((site) => (
              <span>
                {site.name}{' '}
                <Badge tone={site.online ? 'good' : 'warn'}>{site.online ? 'online' : 'offline'}</Badge>
              </span>
            ))}
          </div>
        </Card>
        <JobList jobs={jobs} analyst={analyst} onChange={refresh} onView={setViewed} />
        <JobForm study={study} analyst={analyst} onChange={refresh} />
      </div>
    </Frame>
  );
}
