import { bytesToHex } from '@noble/hashes/utils.js';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { withRecords } from '../../../client/src/browser/database-store.js';
import { Site } from '../../../client/src/browser/site.js';
import { describeEntry } from '../../../client/src/site/audit.js';
import { balanceOf, type Amount } from '../../../client/src/site/ledger.js';
import { savedModel, validationFile } from '../../../client/src/site/models.js';
import { findingOf, readRecords, type Records as Logs } from '../../../client/src/site/records.js';
import { counted, formatBytes, formatNumber, messageOf } from '../../../core/src/entries/base.js';
import { quarterOf } from '../../../core/src/entries/fit.js';
import { sum } from '../../../core/src/entries/math.js';
import { storedIds, type Store } from '../../../core/src/entries/network.js';
import { formatTime } from '../ui/coordinator.js';
import { Button } from '../ui/fields.js';
import { download } from '../ui/files.js';
import { useAction, type Outcome } from '../ui/hooks.js';
import { Card, DataTable, Definitions, Note } from '../ui/layout.js';

const MAX_ENTRIES = 100;
/** Reading verifies the whole chain, so it rests for this long, and for ten times as long as it took. */
const REST_MS = 150;

interface Records extends Logs {
  /** The jobs whose models are here, and whether each is a trial. */
  models: Map<string, boolean>;
  /** The validations of which this site has figures of its own. */
  validations: string[];
}

async function listModels(store: Store, known: Records['models']): Promise<Records['models']> {
  for (const job of await storedIds(store, 'model'))
    if (!known.has(job)) known.set(job, quarterOf(await savedModel(store, job)) !== undefined);
  return known;
}

/** What is on disk, and not what the page believes that it sent. */
function useRecords(folder: string, changes: number): Outcome<Records> {
  const [outcome, setOutcome] = useState<Outcome<Records>>({});
  const reader = useRef({ stale: false, busy: false, models: new Map<string, boolean>() }).current;
  useEffect(() => {
    reader.stale = true;
    if (reader.busy) return;
    reader.busy = true;
    void (async () => {
      while (reader.stale) {
        reader.stale = false;
        const start = performance.now();
        await withRecords(folder, async (store) => ({
          ...(await readRecords(store)),
          models: await listModels(store, reader.models),
          validations: await storedIds(store, 'own-validation'),
        })).then(
          (value) => setOutcome({ value }),
          (error: unknown) => setOutcome({ error: messageOf(error) }),
        );
        await new Promise((resolve) =>
          setTimeout(resolve, Math.min(5000, REST_MS + 10 * (performance.now() - start))),
        );
      }
      reader.busy = false;
    })();
  }, [changes]);
  return outcome;
}

function Results({
  entries,
  models,
  validations,
  folder,
  onView,
}: Records & { folder: string; onView: (job: string) => void }): VNode | null {
  const { run, error } = useAction();
  const save = async (file: string): Promise<void> =>
    download(file, new TextDecoder().decode(await withRecords(folder, (store) => store.read(file))));
  const jobs = entries
    .filter(({ event, job }) => event === 'accepted' && (models.has(job) || validations.includes(job)))
    .reverse();
  if (jobs.length === 0) return null;
  return (
    <Card title="Results">
      <ul class="items">
        {jobs.map(({ job, method, analyst, time }) => (
          <li class="row" key={job}>
            <div>
              <strong>{method}</strong>
              {models.get(job) && ', a trial: was joining worth it?'}
              <br />
              <small>
                <code>{job}</code> · {formatTime(time)} · by {analyst}
              </small>
            </div>
            <div class="end">
              {models.has(job) ? (
                <Button label={`Model and plots of job ${job}`} onClick={() => onView(job)}>
                  Model and plots
                </Button>
              ) : (
                <Button
                  label={`This site's figures of job ${job}`}
                  onClick={() => run(() => save(validationFile(job, 'own')))}
                >
                  This site's figures
                </Button>
              )}
            </div>
          </li>
        ))}
      </ul>
      <Note tone="bad">{error}</Note>
    </Card>
  );
}

function Ledger({ statement: ledger, faults }: Records): VNode {
  const { budget, spent, left } = balanceOf(ledger);
  const epsilon = (amount: Amount): string => `ε = ${formatNumber(amount.epsilon)}`;
  return (
    <>
      <Definitions
        kind="facts"
        of={{
          Budget: budget ? `ε = ${budget.epsilon}` : 'None set',
          'Spent by private jobs': epsilon(spent),
          ...(left && { 'Left for one job': epsilon(left) }),
        }}
      />
      <Note tone="warn">
        {faults.ledger || faults.audit
          ? 'The records are damaged, so more may have been spent.'
          : ledger.lostAt &&
            `The site started afresh on ${formatTime(ledger.lostAt)}, so more may have been spent before.`}
      </Note>
      {ledger.charges.length > 0 && (
        <DataTable
          short
          label="Private jobs"
          header={['time', 'analyst', 'method', 'noise', 'epsilon', 'delta']}
          numeric={(j) => j > 3}
          rows={ledger.charges
            .map((charge) => [
              formatTime(charge.time),
              charge.analyst,
              charge.method,
              charge.noise,
              charge.epsilon,
              charge.delta,
            ])
            .reverse()}
        />
      )}
      <p class="muted">
        {!ledger.requirePrivacy && 'Exact jobs are allowed, and no budget covers them. '}
        The ledger, the log and the memory of earlier jobs live in this browser, under this page's address.
        Clearing its site data erases them. To go on in another browser or at another address, press Leave and
        save them. The file also holds the rules and the secret key, so keep it private.
      </p>
    </>
  );
}

interface RecordsProps {
  folder: string;
  changes: number;
  joined: boolean;
  pack: () => Promise<string>;
  sample?: Uint8Array;
  onView: (job: string) => void;
}

export function SiteRecords({ folder, changes, joined, pack, sample, onView }: RecordsProps): VNode | null {
  const { value: records, error } = useRecords(folder, changes);
  const saving = useAction();
  if (!records) return <Note tone="bad">{error}</Note>;
  const [{ entries }, finding] = [records, findingOf(records)];
  if (!joined && entries.length === 0 && !finding) return null;
  const uploads = entries.filter(({ bytes }) => bytes !== undefined);
  const save = (which: 'audit' | 'ledger'): Promise<void> =>
    saving.run(async () => {
      const file = (await Site.records(folder))[which];
      download(file.name, file);
    });
  return (
    <>
      <Results folder={folder} {...records} onView={onView} />
      <Card title="What has left this site">
        <Definitions
          kind="facts"
          of={{
            Jobs: new Set(uploads.map(({ job }) => job)).size,
            Uploads: uploads.length,
            Size: formatBytes(sum(uploads.map(({ bytes = 0 }) => bytes))),
          }}
        />
        {sample && (
          <p class="muted">
            The last upload began <code>{bytesToHex(sample).replace(/.{8}/g, '$& ')}…</code> In a job with
            other sites it is masked, and the masks cancel only in the total.
          </p>
        )}
        <Note tone="bad">{saving.error ?? finding}</Note>
        {entries.length > 0 ? (
          <DataTable
            short
            label="Audit log"
            header={['time', 'what', 'bytes', 'job']}
            numeric={(j) => j > 1}
            rows={entries
              .slice(-MAX_ENTRIES)
              .reverse()
              .map((entry) => [
                new Date(entry.time).toLocaleTimeString().replace(/\s/g, '\u00a0'),
                <>
                  {entry.event} <span class="muted">{describeEntry(entry)}</span>
                </>,
                entry.bytes,
                <code>{entry.job.slice(0, 8)}</code>,
              ])}
          />
        ) : (
          <p class="muted">Nothing yet. Each upload is written here before it leaves.</p>
        )}
        <div class="row">
          <Button onClick={() => save('audit')}>Download the audit log</Button>
          {entries.length > 0 && !records.faults.audit && (
            <span class="muted">Its chain of {counted(entries.length, 'entry', 'entries')} verifies.</span>
          )}
        </div>
      </Card>
      <Card title="Privacy ledger">
        <Ledger {...records} />
        <div class="row">
          <Button onClick={() => save('ledger')}>Download the ledger</Button>
          {!joined && (
            <Button onClick={() => saving.run(async () => download('records.json', await pack()))}>
              Save all records, to move
            </Button>
          )}
        </div>
      </Card>
    </>
  );
}
