import { fromPortable, MEMORY_SHELF, type Shelf } from '../../../core/src/entries/data.js';
import type { Study } from '../../../core/src/entries/network.js';
import { HeldData, type Hasher, type JobData } from './job-data.js';
import type { FullPolicy } from './policy.js';
import { mapColumns, type DatabaseAddress, type EngineData } from './site-data.js';

/** What only Node has. */
export interface EngineTools {
  shelf?: Shelf;
  hasher?: Hasher;
  openSnapshot?: (address: DatabaseAddress, study: Study, policy: FullPolicy) => JobData;
}

export interface OpenedData {
  open: () => JobData;
  /** Where all jobs see the same rows. */
  held?: JobData;
}

/** On the engine's thread: where each job finds its rows. */
export function openData(study: Study, policy: FullPolicy, data: EngineData, tools: EngineTools): OpenedData {
  const { shelf = MEMORY_SHELF, hasher, openSnapshot } = tools;
  if ('database' in data) {
    if (!openSnapshot) throw new Error('This platform cannot reach a database.');
    return { open: () => openSnapshot(data.database, study, policy) };
  }
  const held = new HeldData(
    study,
    mapColumns(data, (portable) => fromPortable(portable, shelf)),
    hasher,
  );
  return { open: () => held, held };
}
