import { render, type VNode } from 'preact';
import { useTask } from '../ui/hooks.js';
import { Frame, Note } from '../ui/layout.js';
import { ProfileStore } from './profile.js';
import { SitePage, type Visit } from './site-page.js';

async function resume(): Promise<Visit> {
  const store = await ProfileStore.open();
  return { store, ...(await store.read()) };
}

function App(): VNode {
  const { value, error } = useTask(resume, []);
  return value ? (
    <SitePage {...value} />
  ) : (
    <Frame name="site">
      <Note tone="bad">{error}</Note>
    </Frame>
  );
}

render(<App />, document.body);
