import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Analyst } from '../../../client/src/analyst.js';
import { checkSecureContext } from '../../../client/src/browser/database-store.js';
import { InputError } from '../../../core/src/entries/base.js';
import { parseIdentity, parseStudy, type Identity, type Study } from '../../../core/src/entries/network.js';
import { PINNED, ServerField, TrustNote } from '../ui/coordinator.js';
import { Button, Check, FileField, Form } from '../ui/fields.js';
import { readPicked } from '../ui/files.js';
import { useAction } from '../ui/hooks.js';
import { Frame, Note } from '../ui/layout.js';

export interface Session {
  name: string;
  study: Study;
  analyst: Analyst;
}

interface Credentials {
  server: string;
  study: Study;
  identity: Identity;
}

const KEPT = `fedslice/dashboard${location.pathname}`;
const SIGN_IN_MS = 10_000;

export function forgetSession(): void {
  sessionStorage.removeItem(KEPT);
}

async function connect(credentials: Credentials): Promise<Session> {
  checkSecureContext();
  // A job waits for its sites as long as its analyst would for the coordinator, which is too long for a sign-in.
  const hasty = new Analyst({ ...credentials, timeoutMs: SIGN_IN_MS });
  await hasty.status().finally(() => hasty.close());
  const { study, identity } = credentials;
  const name = study.analysts.find(({ key }) => key === identity.publicKey)?.name ?? '';
  return { name, study, analyst: new Analyst(credentials) };
}

export function SignIn({ onSignIn }: { onSignIn: (session: Session) => void }): VNode {
  const [files, setFiles] = useState<{ study?: File; key?: File }>({});
  const [server, setServer] = useState(PINNED ?? '');
  const [keep, setKeep] = useState(false);
  const { run, busy, error } = useAction();
  useEffect(() => {
    const kept = sessionStorage.getItem(KEPT);
    if (kept) void run(async () => onSignIn(await connect(JSON.parse(kept) as Credentials)));
  }, []);
  const signIn = async (): Promise<void> => {
    if (!files.study || !files.key)
      throw new InputError('bad-option', 'Choose both the study file and your key file.');
    const credentials = {
      server: server.trim(),
      study: await readPicked(files.study, parseStudy),
      identity: await readPicked(files.key, parseIdentity),
    };
    const session = await connect(credentials);
    if (keep) sessionStorage.setItem(KEPT, JSON.stringify(credentials));
    else forgetSession();
    onSignIn(session);
  };
  return (
    <Frame name="dashboard">
      <div class="card">
        <h1>Sign in as an analyst</h1>
        <p class="muted">
          The coordinator shows its sites, jobs and results only to a key that the study lists. The key signs
          here, and is not sent.
        </p>
        <Form onSubmit={() => run(signIn)}>
          <FileField
            label="Study file"
            hint="Your copy of study.json"
            onPick={(study) => setFiles((old) => ({ ...old, study }))}
          />
          <FileField
            label="Key file"
            hint="An analyst's key, from fedslice keygen"
            onPick={(key) => setFiles((old) => ({ ...old, key }))}
          />
          <ServerField value={server} onChange={setServer} />
          <Check
            label="Stay signed in when this tab is reloaded"
            hint="The browser then holds the key until you sign out or close the tab."
            value={keep}
            onChange={setKeep}
          />
          <Note tone="bad">{error}</Note>
          <div>
            <Button primary off={busy}>
              {busy ? 'Signing in…' : 'Sign in'}
            </Button>
          </div>
        </Form>
      </div>
      <TrustNote entrusted="your key" />
      <p>
        Do you hold data? <a href="site.html">Join as a site</a>.
      </p>
    </Frame>
  );
}
