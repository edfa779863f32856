import { render, type VNode } from 'preact';
import { useState } from 'preact/hooks';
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

render(<App />, document.body);
