import { SiteEngine } from '../site/engine.js';
import { servePage } from './workers.js';

servePage(new SiteEngine());
