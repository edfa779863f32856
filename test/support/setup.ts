import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach } from 'vitest';

fc.configureGlobal({ seed: 20140, numRuns: 40 });

// Vitest fails a worker that reads no message for a minute, as a run of synchronous tests would on a slow machine.
afterEach(() => nextTurn());
