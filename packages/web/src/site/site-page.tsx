import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { persistStorage } from '../../../client/src/browser/database-store.js';
import { EVICTION } from '../../../client/src/browser/site.js';
import { counted, InputError } from '../../../core/src/entries/base.js';
import { PINNED, TrustNote } from '../ui/coordinator.js';
import { Button, Check } from '../ui/fields.js';
import { useAction, useFocus, useTask } from '../ui/hooks.js';
import { Badge, Frame, Note } from '../ui/layout.js';
import { Approval } from './approval.js';
import { recordsOf, type Profile, type ProfileStore } from './profile.js';
import { SiteRecords } from './records.js';
import { Recovery } from './recovery.js';
import { confirmRisks } from './risks.js';
import { FileStep, HowRead, KeyStep, PolicyStep, StudyStep, type StepProps } from './setup.js';
import { policyFrom, useData } from './use-data.js';
import { useMembership } from './use-membership.js';

export interface Visit {
  store: ProfileStore;
  stored: Profile;
  /** Present if the site was joined when the page was last open. */
  kept?: File;
}

export function SitePage({ store, stored, kept }: Visit): VNode {
  const [profile, setProfile] = useState(stored);
  const [file, setFile] = useState(kept);
  const [viewed, setViewed] = useState<string>();
  const [evictable, setEvictable] = useState(false);
  const data = useData(file, profile);
  const { site, online, questions, sample, fault, loss, changes, join, leave, refresh } = useMembership();
  const { run, busy, error } = useAction();
  const heading = useFocus<HTMLHeadingElement>(`${viewed} ${site?.name} ${questions.length === 0}`);
  const viewer = useTask(() => (viewed ? import('./local-result.js') : undefined), [viewed]);
  const { identity, study, keepFile } = profile;

  const change: StepProps['change'] = async (changed) => {
    // A key is shown only once it is stored, since its public half may be sent off at once.
    if (changed.identity) await store.change(changed);
    setProfile((old) => ({ ...old, ...changed }));
    if (!changed.identity) await store.change(changed);
    if ('identity' in changed) await store.dropFile();
  };
  const start = async ({
    startAfresh,
    again,
  }: { startAfresh?: string; again?: boolean } = {}): Promise<void> => {
    const { worker, report } = data;
    if (!identity || !study || !file || !worker || !report.value) {
      const lacking = !identity
        ? 'load or make a key'
        : !study
          ? 'load the study'
          : 'choose a data file that can be read';
      throw new InputError('bad-option', `To join, ${lacking} first.`);
    }
    const server = PINNED ?? profile.server.trim();
    const persistent = persistStorage();
    void persistent.then((kept) => setEvictable(!kept));
    // A page that rejoins has jobs to finish and perhaps nobody to ask, so it only shows the warning.
    if (!again && data.policy.value) await confirmRisks(recordsOf(identity), data.policy.value, persistent);
    const joined = await join({
      startAfresh,
      server,
      study,
      identity,
      policy: policyFrom(profile),
      stateFolder: recordsOf(identity),
      load: worker.remote.load,
    });
    await (joined && keepFile ? store.keepFile(file, profile) : store.dropFile());
    // A site that was stopped has no Leave to press.
    const drop = (): Promise<void> => store.dropFile().catch(() => undefined);
    void joined?.closed.then(drop, drop);
  };
  const rejoining = useRef(kept !== undefined);
  useEffect(() => {
    if (!rejoining.current || !data.report.value) return;
    rejoining.current = false;
    if (file === kept) void run(() => start({ again: true }));
  }, [data.report.value]);
  useEffect(() => {
    document.title = `${questions.length > 0 ? `(${questions.length}) ` : ''}fedslice site`;
  }, [questions.length]);

  const steps = { profile, change };
  const status = site && (
    <span role="status">
      <Badge tone={online ? 'good' : 'warn'}>{online ? 'Online' : 'Reaching the coordinator…'}</Badge>
    </span>
  );
  return (
    <Frame name="site" aside={status}>
      <div class="stack loose" aria-live="polite" hidden={questions.length === 0}>
        {questions.map((question) => (
          <Approval key={question.request.job} {...question} />
        ))}
      </div>
      <Note tone="bad">{viewer.error}</Note>
      {viewed && identity && viewer.value && (
        <viewer.value.LocalResult
          folder={recordsOf(identity)}
          job={viewed}
          data={data}
          onBack={() => setViewed(undefined)}
        />
      )}
      <div class="stack loose" hidden={viewer.value !== undefined}>
        {site ? (
          <div class="card">
            <div class="row">
              <h1 ref={heading} tabIndex={-1}>
                {site.name} has joined
              </h1>
              <span class="end">
                <Button onClick={() => run(() => store.dropFile().finally(leave))}>Leave</Button>
              </span>
            </div>
            <p class="muted">
              Keep this page open. Jobs run in the background
              {data.policy.value?.approval && ' once you approve them'}, and your{' '}
              {counted(data.report.value?.rows ?? 0, 'row')} stay in this browser.
            </p>
            <Note tone="warn">
              {evictable && `${EVICTION} Press Leave and save all records when the jobs are done.`}
            </Note>
            <Note tone="bad">{error ?? fault}</Note>
            <details>
              <summary>Your file and your policy</summary>
              <div class="stack">
                {file && data.report.value && <HowRead name={file.name} report={data.report.value} />}
                <code>{JSON.stringify(data.policy.value, null, 1)}</code>
              </div>
            </details>
          </div>
        ) : (
          <>
            <h1 ref={heading} tabIndex={-1}>
              Join a study as a site
            </h1>
            <p class="lead">
              Your rows stay in this browser. Only sums leave it, masked against the other sites', and only
              for jobs that you allow.
            </p>
            <TrustNote entrusted="your key and your data" />
            <KeyStep {...steps} onBrought={refresh} />
            <StudyStep {...steps} />
            <FileStep {...steps} file={file} onPick={setFile} data={data} />
            <PolicyStep {...steps} data={data} />
            <div class="card">
              <Check
                label="Rejoin by itself when this page is reloaded"
                hint="This browser then keeps a copy of the data file, unencrypted, until you press Leave or untick this."
                value={keepFile}
                onChange={(keep) =>
                  void run(() => Promise.all([change({ keepFile: keep }), keep || store.dropFile()]))
                }
              />
              <Note tone="bad">{error ?? fault}</Note>
              {loss && <Recovery loss={loss} onAfresh={(code) => run(() => start({ startAfresh: code }))} />}
              <div>
                <Button primary off={busy} onClick={() => run(start)}>
                  Join the study
                </Button>
              </div>
            </div>
          </>
        )}
        {identity && (
          <SiteRecords
            key={identity.publicKey}
            folder={recordsOf(identity)}
            changes={changes}
            joined={site !== undefined}
            pack={async () => (await import('./moving.js')).packSite(identity, profile)}
            sample={sample}
            onView={setViewed}
          />
        )}
      </div>
    </Frame>
  );
}
