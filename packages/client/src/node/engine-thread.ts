import { createHash } from 'node:crypto';
import { serveParent } from '../../../node/src/threads.js';
import { SiteEngine } from '../site/engine.js';
import { SpillShelf } from './spill.js';

serveParent(new SiteEngine({ shelf: new SpillShelf(), hasher: () => createHash('sha256') }));
