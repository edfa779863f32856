import { render, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { loadMethods } from '../../../core/src/entries/fit.js';
import { Dashboard } from './dashboard.js';
import { forgetSession, SignIn, type Session } from './sign-in.js';

function App(): VNode {
  const [session, setSession] = useState<Session>();
  const signOut = (): void => {
    session?.analyst.close();
    forgetSession();
    setSession(undefined);
  };
  return session ? <Dashboard session={session} onSignOut={signOut} /> : <SignIn onSignIn={setSession} />;
}

await loadMethods();
render(<App />, document.body);
