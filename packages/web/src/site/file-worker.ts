import { servePage } from '../../../client/src/browser/workers.js';
import { LocalFile } from './local-file.js';

servePage(new LocalFile());
