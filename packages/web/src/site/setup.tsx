import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { describeReading, describeValues } from '../../../client/src/read/describe.js';
import { checkPolicy, parsePolicy } from '../../../client/src/site/policy.js';
import { siteName } from '../../../client/src/site/site.js';
import { asJson, counted, listNames } from '../../../core/src/entries/base.js';
import { generateIdentity, parseIdentity, parseStudy, studyHash } from '../../../core/src/entries/network.js';
import { ServerField } from '../ui/coordinator.js';
import { Button, FileField, SchemaFields } from '../ui/fields.js';
import { download, readPicked } from '../ui/files.js';
import { useAction, useFocus, useTask } from '../ui/hooks.js';
import { Bullets, Card, DataTable, Definitions, Note } from '../ui/layout.js';
import type { FileReport } from './local-file.js';
import type { Profile } from './profile.js';
import { READING, RULES, type Data } from './use-data.js';

const MAX_COLUMNS = 200;

export interface StepProps {
  profile: Profile;
  /** Resolves once the change is stored. */
  change: (changes: Partial<Profile>) => Promise<void>;
}

export function KeyStep({ profile, change, onBrought }: StepProps & { onBrought: () => void }): VNode {
  const { identity } = profile;
  const [brought, setBrought] = useState<string>();
  const bring = async (file: File): Promise<void> => {
    setBrought(undefined);
    const { changes, outcome } = await (await import('./moving.js')).bringSite(await file.text(), profile);
    await change(changes);
    setBrought(outcome);
    onBrought();
  };
  const { run, error, busy } = useAction();
  const shown = useFocus<HTMLDivElement>(identity);
  const forget = (): unknown =>
    confirm('Forget this key? Without a saved copy, the site cannot join the study again.') &&
    change({ identity: undefined });
  return (
    <Card title="1. Your key">
      {identity ? (
        <div class="stack" ref={busy ? shown : undefined} tabIndex={-1}>
          <Definitions kind="terms" of={{ 'Public key': <code>{identity.publicKey}</code> }} />
          <p class="muted">
            Send the public key to the study's owner. The secret half stays in this browser, so save a copy
            somewhere private.
          </p>
          <div class="row">
            <Button onClick={() => run(() => navigator.clipboard.writeText(identity.publicKey))}>
              Copy the public key
            </Button>
            <Button onClick={() => download('site.key', asJson(identity))}>Save the key file</Button>
            <Button onClick={() => run(forget)}>Forget the key</Button>
          </div>
        </div>
      ) : (
        <>
          <FileField
            label="Key file"
            hint="The key that the study lists for your site"
            onPick={(file) =>
              void run(async () => change({ identity: await readPicked(file, parseIdentity) }))
            }
          />
          <div class="row">
            <Button onClick={() => run(() => change({ identity: generateIdentity() }))}>Make a key</Button>
            <span class="muted">if your site has none yet</span>
          </div>
        </>
      )}
      <p class="muted">
        A site that has run in another browser or at another address needs its records here: they hold what it
        has spent and answered.
      </p>
      <details>
        <summary>Bring its records</summary>
        <FileField
          label="Records"
          hint="After Leave, the other page offers to save all records, with the key and the rules."
          onPick={(file) => void run(() => bring(file))}
        />
      </details>
      <Note tone="good">{identity && brought}</Note>
      <Note tone="bad">{error}</Note>
    </Card>
  );
}

export function StudyStep({ profile: { study, identity, server }, change }: StepProps): VNode {
  const { run, error } = useAction();
  const name = useTask(() => study && identity && siteName(study, identity), [study, identity]);
  const names = (parties: readonly { name: string }[]): string =>
    listNames(parties.map((party) => party.name));
  return (
    <Card title="2. The study">
      <FileField
        label="Study file"
        hint="Get study.json from the study's owner, and not through the coordinator"
        onPick={(file) => void run(async () => change({ study: await readPicked(file, parseStudy) }))}
      />
      {study && (
        <>
          <Definitions
            kind="terms"
            of={{
              ...(name.value && { 'You are': <strong>{name.value}</strong> }),
              Sites: names(study.sites),
              Analysts: names(study.analysts),
              Columns: names(study.columns),
              Fingerprint: <code>{studyHash(study)}</code>,
            }}
          />
          <details>
            <summary>The parties' keys</summary>
            <DataTable
              label="Public keys"
              header={['party', 'public key, to confirm with its owner']}
              numeric={() => false}
              rows={[...study.sites, ...study.analysts].map((party) => [
                party.name,
                <code>{party.key}</code>,
              ])}
            />
          </details>
        </>
      )}
      <ServerField value={server} onChange={(text) => void run(() => change({ server: text }))} />
      <Note tone="bad">{error ?? name.error}</Note>
    </Card>
  );
}

export function HowRead({
  name,
  report: { reading, rows, columns, notices },
}: {
  name: string;
  report: FileReport;
}): VNode {
  const shown = columns.slice(0, MAX_COLUMNS);
  return (
    <div class="stack">
      <p>
        <strong>{name}</strong> has {counted(rows, 'row')} and {counted(columns.length, 'column')}. It was
        read as {describeReading(reading)}.
      </p>
      <DataTable
        short
        label="How the file was read"
        header={['column', 'type', 'gaps', 'values']}
        numeric={(j) => j === 2}
        rows={shown.map((column) => [
          column.name,
          column.type,
          column.gaps,
          column.fault ?? describeValues(column),
        ])}
      />
      <Bullets
        items={[
          ...(shown.length < columns.length ? [`Only the first ${MAX_COLUMNS} columns are listed.`] : []),
          ...notices,
        ]}
      />
    </div>
  );
}

export function FileStep({
  profile,
  change,
  file,
  onPick,
  data: { report, fit },
}: StepProps & { file?: File; onPick: (file: File) => void; data: Data }): VNode {
  const { run, error } = useAction();
  return (
    <Card title="3. Your data">
      <FileField
        label="Data file"
        hint="CSV, Excel, Parquet or JSON. It is read in this browser, and is not uploaded."
        onPick={onPick}
      />
      {file && !report.value && !report.error && <p role="status">Reading {file.name}…</p>}
      {file && report.value && <HowRead name={file.name} report={report.value} />}
      <Note tone="bad">{error ?? report.error ?? fit.error}</Note>
      {fit.value && (
        <>
          <Note tone="good">The file fits the study.</Note>
          <Bullets items={fit.value} />
        </>
      )}
      <details>
        <summary>Read it another way</summary>
        <SchemaFields
          settled
          schemas={READING}
          texts={profile.reading}
          onChange={(reading) => void run(() => change({ reading }))}
        />
      </details>
    </Card>
  );
}

export function PolicyStep({
  profile: { study, rules, policyFile },
  change,
  data,
}: StepProps & { data: Data }): VNode {
  const { run, error } = useAction();
  const parse = (text: string): unknown => {
    if (!study) throw new Error('Load the study first, since a policy is checked against it.');
    const policy = parsePolicy(text);
    checkPolicy(policy, study);
    return policy;
  };
  const load = async (file: File): Promise<void> =>
    change({ policyFile: { name: file.name, policy: await readPicked(file, parse) } });
  return (
    <Card title="4. What you agree to">
      {policyFile ? (
        <>
          <p>
            The rules of <strong>{policyFile.name}</strong>: <code>{JSON.stringify(policyFile.policy)}</code>
          </p>
          <div>
            <Button onClick={() => run(() => change({ policyFile: undefined }))}>
              Set the rules here instead
            </Button>
          </div>
        </>
      ) : (
        <>
          <SchemaFields
            schemas={RULES}
            texts={rules}
            onChange={(texts) => void run(() => change({ rules: texts }))}
          />
          <details>
            <summary>Use a policy file</summary>
            <FileField
              label="Policy file"
              hint="It can also limit the methods and columns, and takes the place of the rules above."
              onPick={(file) => void run(() => load(file))}
            />
          </details>
        </>
      )}
      <Note tone="bad">{error ?? data.policy.error}</Note>
    </Card>
  );
}
