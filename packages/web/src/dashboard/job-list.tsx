import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Analyst } from '../../../client/src/analyst.js';
import { jobDetail, jobTitle, validates } from '../../../client/src/job-status.js';
import { asJson, counted, formatBytes } from '../../../core/src/entries/base.js';
import type { JobStatus } from '../../../core/src/entries/network.js';
import { formatTime } from '../ui/coordinator.js';
import { Button } from '../ui/fields.js';
import { download } from '../ui/files.js';
import { useAction } from '../ui/hooks.js';
import { Badge, Card, Note, type Tone } from '../ui/layout.js';

const FIRST_SHOWN = 5;
const TONES: Record<JobStatus['state'], Tone> = {
  waiting: 'warn',
  queued: 'warn',
  running: 'warn',
  done: 'good',
  failed: 'bad',
  cancelled: 'plain',
};

export function isOpen({ state }: JobStatus): boolean {
  return state === 'waiting' || state === 'queued' || state === 'running';
}

interface Handlers {
  analyst: Analyst;
  onChange: () => void;
  onView: (job: string) => void;
}

function Job({ job, analyst, onChange, onView }: Handlers & { job: JobStatus }): VNode {
  const { id, state, created, sites, round, bytes } = job;
  const { run, error } = useAction();
  const detail = jobDetail(job);
  const facts = [
    formatTime(created),
    `by ${job.analyst}`,
    counted(sites.length, 'site'),
    round > 0 && `${formatBytes(bytes)} in ${counted(round, 'round')}`,
  ];
  return (
    <li class="row">
      <div>
        <div class="row">
          <strong>{jobTitle(job)}</strong>
          <span aria-live="polite">
            <Badge tone={TONES[state]}>{state}</Badge>
          </span>
          {state === 'running' && job.waitingFor.length === 0 && <progress aria-label="Running" />}
          {detail && <span>{detail}</span>}
        </div>
        <small>
          <code>{id}</code> · {facts.filter(Boolean).join(' · ')}
        </small>
        <Note tone="bad">{error}</Note>
      </div>
      <div class="row end">
        {isOpen(job) && (
          <Button label={`Cancel job ${id}`} onClick={() => run(() => analyst.cancel(id).then(onChange))}>
            Cancel
          </Button>
        )}
        {state === 'done' && validates(job) && (
          <Button
            label={`Download the figures of job ${id}`}
            onClick={() =>
              run(async () => download(`validation-${id}.json`, asJson(await analyst.outcome(id))))
            }
          >
            Download the figures
          </Button>
        )}
        {state === 'done' && !validates(job) && (
          <>
            <Button label={`Report of job ${id}`} onClick={() => onView(id)}>
              Report
            </Button>
            <Button
              label={`Download the model of job ${id}`}
              onClick={() => run(async () => download(`model-${id}.json`, asJson(await analyst.result(id))))}
            >
              Download the model
            </Button>
          </>
        )}
      </div>
    </li>
  );
}

export function JobList({ jobs, ...handlers }: Handlers & { jobs?: readonly JobStatus[] }): VNode {
  const [all, setAll] = useState(false);
  const shown = jobs?.filter((job, i) => all || i < FIRST_SHOWN || isOpen(job)) ?? [];
  return (
    <Card title="Jobs">
      {jobs?.length === 0 && <p class="muted">There are none yet.</p>}
      {shown.length > 0 && (
        <ul class="items">
          {shown.map((job) => (
            <Job key={job.id} job={job} {...handlers} />
          ))}
        </ul>
      )}
      {jobs && jobs.length > FIRST_SHOWN && (
        <div>
          <Button onClick={() => setAll(!all)}>{all ? 'Show the latest' : `Show all ${jobs.length}`}</Button>
        </div>
      )}
    </Card>
  );
}
