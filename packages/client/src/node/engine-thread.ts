import { serveParent } from '../../../node/src/threads.js';
import { SiteEngine } from '../site/engine.js';

serveParent(new SiteEngine());
