import { createHash } from 'node:crypto';
import { inheritPlugins } from '../../../node/src/plugins.js';
import { useSecondCore } from '../../../node/src/second-core.js';
import { serveParent } from '../../../node/src/threads.js';
import { SiteEngine } from '../site/engine.js';
import { Snapshot } from './postgres/snapshot.js';
import { SpillShelf } from './spill.js';

await inheritPlugins();
useSecondCore();
serveParent(
  new SiteEngine({
    shelf: new SpillShelf(),
    hasher: () => createHash('sha256'),
    openSnapshot: (...given) => new Snapshot(...given),
  }),
);
